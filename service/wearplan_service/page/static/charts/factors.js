// What one attribute does to the hazard: a line with its band for a number, and a dot for each level of a text.

import { svg } from "../dom.js";
import { counted, number, range, rounded } from "../format.js";
import { chart } from "./chart.js";
import { band, flag, line } from "./marks.js";

const POINTS = 41;
const RATIO = "Hazard, times the average";

/** @param {Factor} factor */
export function factorChart(factor) {
  return factor.values ? numberChart(factor, factor.values) : levelsChart(factor);
}

/**
 * @param {Factor} factor
 * @param {Effect} values the one of average risk, the least and the most
 */
function numberChart({ name, coefficient, matters }, values) {
  const step = (values.high - values.low) / (POINTS - 1);
  const xs = Array.from({ length: POINTS }, (_, index) => values.low + index * step);
  const ratios = xs.map((value) => asRatio(coefficient, value - values.estimate));
  const [middles, lows, highs] = ENDS.map((end) => ratios.map((ratio) => ratio[end]));
  const kind = matters ? "fit" : "other";
  return chart({
    says:
      `As ${name} goes from ${range(values)}, the hazard goes from ${number(middles[0])} ` +
      `to ${number(middles.at(-1))} times the average.`,
    x: { title: name, from: values.low, to: values.high },
    y: ratioAxis(ratios),
    height: 220,
    marks: (plot) => [band(plot, kind, xs, lows, highs), line(plot, kind, xs, middles)],
    readings: xs.map((x, at) => ({
      x,
      y: middles[at],
      lines: [`${name} ${number(x)}`, inWords(ratios[at])],
    })),
  });
}

/** @param {Factor} factor */
function levelsChart({ name, levels, matters }) {
  const ranked = levels
    .map((level) => ({ ...level, ratio: asRatio(level.coefficient, 1) }))
    .sort((one, other) => one.ratio.estimate - other.ratio.estimate);
  const [best, worst] = [ranked[0], ranked[ranked.length - 1]];
  const kind = matters ? "fit" : "other";
  /** @type {Axis["ticks"]} */
  const ticks = (_from, _to, letters) =>
    ranked.map((level, row) => [
      row,
      level.name.length > letters ? `${level.name.slice(0, letters - 1)}…` : level.name,
    ]);
  return chart({
    says:
      `By ${name}, the hazard goes from ${number(best.ratio.estimate)} times the average for ${best.name} ` +
      `to ${number(worst.ratio.estimate)} for ${worst.name}.`,
    x: ratioAxis(ranked.map(({ ratio }) => ratio)),
    y: { from: -0.5, to: ranked.length - 0.5, ticks },
    height: Math.max(220, 70 + 22 * ranked.length),
    scattered: true,
    marks: (plot) =>
      ranked.map(({ ratio }, row) => [
        line(plot, kind, [ratio.low, ratio.high], [row, row]),
        svg(`circle.dot.${kind}`, { cx: plot.x(ratio.estimate), cy: plot.y(row), r: 4.5 }),
      ]),
    notes: (plot) => flag(plot, "quiet", 1, "Average"),
    readings: ranked.map(({ name: level, ratio, positions, failures }, row) => ({
      x: ratio.estimate,
      y: row,
      lines: [level, inWords(ratio), `${counted(failures, "failure")} at ${counted(positions, "position")}`],
    })),
  });
}

const ENDS = /** @type {const} */ (["estimate", "low", "high"]);

/**
 * The hazard ratio for so many units more.
 * @param {Effect} coefficient
 * @param {number} distance
 */
function asRatio(coefficient, distance) {
  const [estimate, one, other] = ENDS.map((end) =>
    Math.exp(Math.min(Math.max(coefficient[end] * distance, -20), 20)),
  );
  return { estimate, low: Math.min(one, other), high: Math.max(one, other) };
}

/** @param {Effect[]} ratios */
function ratioAxis(ratios) {
  const from = Math.min(0.5, ...ratios.map(({ low }) => low)) / 1.1;
  const to = Math.max(2, ...ratios.map(({ high }) => high)) * 1.1;
  return { title: RATIO, from, to, log: true };
}

/** @param {Effect} ratio */
function inWords(ratio) {
  return `${number(rounded(ratio.estimate))} times the average (${range(ratio)})`;
}
