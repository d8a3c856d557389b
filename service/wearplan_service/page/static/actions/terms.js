// Edits a part's costs, limits and stock count, and keeps the terms of a "What if?".

import { moment } from "../dates.js";
import { html } from "../dom.js";
import { amount, NONE, number, plural } from "../format.js";
import { get } from "../live/api.js";
import { rights, send } from "../live/write.js";
import { card } from "../views/blocks.js";
import { button, field, numberField, openDialog, tick } from "../views/forms.js";
import { table } from "../views/table.js";
import { withEffect } from "./effect.js";

/**
 * @typedef {object} Term
 * @property {string} key
 * @property {string} label
 * @property {number | null} value as it is shown
 * @property {string} [unit]
 */

/**
 * Terms are changed through the route for many parts, since a browser would resolve a part named ".." in a path.
 * @param {Record<string, Attributes>} changes by part
 * @param {string} [by]
 */
export function changeTerms(changes, by) {
  return send("PATCH", `v1/terms?${new URLSearchParams({ via: "page", ...(by && { by }) })}`, changes);
}

/**
 * @param {Recommendation} advised
 * @param {PartTerms} found
 * @returns {Term[]}
 */
function editable({ unit, horizon_unit, modes }, { terms }) {
  /** @type {[string, string, (string | null)?][]} */
  const plain = [
    ["cost_planned", "Cost of a planned swap"],
    ["cost_failure", "Cost of a failure"],
    ["present_interval", "Present interval", unit],
    ["max_age", "Limit on the age", unit],
    ["max_failure_chance", "Limit on the chance of failing", "%"],
    ["discount_rate", "Yearly discount rate", "%"],
    ["on_hand", "Spares counted"],
    ["on_order", "Spares on order"],
    ["price", "Price of a spare"],
    ["lead_time", "Lead time", horizon_unit],
    ["horizon", "Period to hold spares for", horizon_unit],
    ["risk", "Risk of running out", "%"],
  ];
  /** @type {(value: unknown, unit?: string | null) => number | null} */
  const shown = (value, unit) =>
    typeof value === "number" ? Number((value * (unit === "%" ? 100 : 1)).toPrecision(12)) : null;
  const ofModes = modes
    .filter(({ name }) => name)
    .map(({ name }) => ({
      key: `modes.${name}.cost_failure`,
      label: `Cost of a failure by ${name}`,
      value: shown(terms.modes?.[name]?.cost_failure),
    }));
  return [
    ...plain.map(([key, label, unit]) => ({
      key,
      label,
      unit: unit ?? undefined,
      value: shown(terms[key], unit),
    })),
    ...ofModes,
  ];
}

/**
 * @param {Recommendation} advised
 * @param {PartTerms} found
 */
export function termsCard(advised, found) {
  const rows = editable(advised, found)
    .filter(({ value }) => value != null)
    .map((term) => ({ ...term, from: origin(found.sources[term.key]) }));
  /** @type {Column<(typeof rows)[number]>[]} */
  const columns = [
    { title: "Term", cell: ({ label }) => label },
    {
      title: "Value",
      numeric: true,
      cell: ({ value, unit }) => (unit === "%" ? `${number(value)}%` : amount(value, unit ?? null)),
    },
    { title: "From", cell: ({ from }) => html("span.note.prose", from) },
  ];
  const tools = rights.mayWrite && button("Edit terms", () => edit(advised, found));
  return card(
    { title: "Terms", note: "The costs, limits and stock that the advice rests on.", tools, wide: true },
    table({ label: "Terms", columns, rows, key: ({ key }) => key }),
  );
}

/** @param {PartTerms["sources"][string] | undefined} source */
function origin(source) {
  if (!source) return NONE;
  const where = { file: "The settings file", flag: "The command line", default: "The default" }[
    source.source
  ];
  return where ?? `Changed ${moment(source.at)}${source.by ? ` by ${source.by}` : ""} (${source.via})`;
}

/**
 * @param {Recommendation} advised
 * @param {PartTerms} found as the planner saw them, so that a later change by someone else is not undone
 */
function edit(advised, found) {
  const terms = editable(advised, found);
  const input = (/** @type {Term} */ { key, label, unit, value }) =>
    numberField(unit ? `${label} (${plural(unit)})` : label, key, {
      value,
      step: key.startsWith("on_") ? 1 : "any",
    });
  openDialog({
    title: `Terms of ${advised.part}`,
    action: "Save",
    content: () => [
      html(
        "p.note",
        "An empty field goes back to the settings file. A new count of spares is taken as of now.",
      ),
      terms.map(input),
      found.terms.on_hand != null &&
        tick("I counted again, and found the same number", { name: "recounted" }),
      field("Your name, for the record", "by", { maxlength: 200, autocomplete: "name" }),
    ],
    submit(values) {
      /** @type {Attributes} */
      const change = {};
      for (const { key, unit, value } of terms) {
        const typed = key in values ? Number(values[key]) : null;
        if (typed !== value || (key === "on_hand" && values.recounted)) {
          change[key] = typed && typed / (unit === "%" ? 100 : 1);
        }
      }
      return save(advised.part, change, found.revision, values.by);
    },
  });
}

/**
 * @param {string} part
 * @param {Record<string, number>} tried
 * @param {PartTerms} found
 * @param {() => void} kept
 */
export function keepButton(part, tried, found, kept) {
  const change = Object.fromEntries(
    Object.entries(tried).filter(([key, value]) => key in found.terms && value !== found.terms[key]),
  );
  const keep = () =>
    openDialog({
      title: "Keep these terms",
      action: "Keep",
      content: () => [
        html("p", `They become the terms of ${part} for everyone, and its advice is published again.`),
        field("Your name, for the record", "by", { maxlength: 200, autocomplete: "name" }),
      ],
      async submit({ by }) {
        const effect = await save(part, change, found.revision, by);
        kept();
        return effect;
      },
    });
  return rights.mayWrite && button("Keep these terms", keep);
}

/**
 * @param {string} part
 * @param {Attributes} change
 * @param {number} revision
 * @param {string} [by]
 */
async function save(part, change, revision, by) {
  if (Object.keys(change).length)
    return withEffect([part], () => changeTerms({ [part]: { ...change, revision } }, by));
}

/**
 * @param {string} part
 * @param {AbortSignal} signal
 * @returns {Promise<PartTerms>}
 */
export function loadTerms(part, signal) {
  return get("page/terms", { name: part }, signal);
}
