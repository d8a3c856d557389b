// Numbers as a planner would write them. The rounding matches that of the advice's own sentences.

export const NONE = "–";

const COUNTED = new Set("second minute hour day week month year cycle mile start".split(" "));
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const threeFigures = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const allFigures = new Intl.NumberFormat("en", { maximumSignificantDigits: 14 });

export function number(value) {
  if (value == null) return NONE;
  const size = Math.abs(value);
  if (size >= 1e12 || (size && size < 1e-6)) return Number(value.toPrecision(3)).toExponential();
  return (size >= 99.95 ? whole : threeFigures).format(value).replace("-", "−");
}

/** A figure that somebody gave, such as a limit or a meter reading, with all its digits. */
export function exact(value) {
  return value == null ? NONE : allFigures.format(value);
}

/** A cost or a price that somebody gave. */
export function money(value) {
  return exact(value).replace(/\.\d$/, "$&0");
}

export function rounded(estimate) {
  return estimate == null ? null : Number(estimate.toPrecision(3));
}

export function plural(unit) {
  return COUNTED.has(unit) ? `${unit}s` : unit;
}

export function exactAmount(value, unit) {
  return amount(value, unit, exact);
}

export function amount(value, unit, written = number) {
  const text = written(value);
  return unit && value != null ? `${text} ${text === "1" ? unit : plural(unit)}` : text;
}

export function counted(count, noun, nouns = `${noun}s`) {
  return `${whole.format(count)} ${count === 1 ? noun : nouns}`;
}

/** An interval, which may have no upper end. */
export function range({ low, high }, written = (end) => number(rounded(end))) {
  return high == null ? `${written(low)} or more` : `${written(low)} to ${written(high)}`;
}

export function percent(share) {
  return `${number(Math.round(share * 100) || 0)}%`;
}

/** Never rounds to a certainty. */
export function chance(value) {
  if (value == null) return NONE;
  return value > 0.99 ? "over 99%" : value < 0.01 ? "under 1%" : percent(value);
}

/** The title of an axis of ages. A life table may name no unit. */
export function withUnit(label, unit) {
  return `${label} (${unit ? plural(unit) : "as counted in the records"})`;
}

/** Puts pump-9 before pump-10. */
export const byName = new Intl.Collator("en", { numeric: true }).compare;
