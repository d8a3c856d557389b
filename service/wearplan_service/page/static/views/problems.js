// Puts the service's reason for a refusal into the words and the units of the form that was sent.

/**
 * The service names a field by its key, and takes a percentage as a share of 1.
 * @param {unknown} error
 * @param {HTMLFormElement | null} form
 */
export function inFormWords(error, form) {
  if (!(error instanceof Error)) return `${error}`;
  const { field, reason = error.message } = /** @type {Refusal} */ (error);
  const labels = labelsOf(form);
  const key = field ?? reason.match(/^[\w.]+/)?.[0] ?? "";
  const label = labels.get(key);
  if (!label) return error.message;

  const rest = reason.startsWith(`${key} `) ? reason.slice(key.length + 1) : reason;
  const inUnits = rest.replace(/(?<![\w.])\d+(\.\d+)?(e[+-]?\d+)?/g, (figure) =>
    label.endsWith("(%)")
      ? `${plain(Number(figure) * 100)}%`
      : /e/.test(figure)
        ? plain(Number(figure))
        : figure,
  );
  const named = inUnits.replace(/\w+(_\w+)+/g, (other) =>
    labels.has(other) ? `“${labels.get(other)}”` : other,
  );
  const clause = named.replace(/^Input should/, "must").replace(/\.$/, "");
  return `“${label}”${/^(must|is|needs|counts) /.test(clause) ? "" : ":"} ${clause}.`;
}

/** @param {HTMLFormElement | null} form */
function labelsOf(form) {
  const labels = [...(form?.querySelectorAll("label[data-key]") ?? [])];
  return new Map(labels.map((label) => [label.getAttribute("data-key"), label.firstChild?.textContent]));
}

/** @param {number} value */
function plain(value) {
  return value.toLocaleString("en", { maximumSignificantDigits: 12 });
}
