// The terms that a planner can edit on the page: each one's label, unit and section of the form.

import { plural } from "../format.js";
import { numberField } from "./forms.js";

/**
 * @typedef {object} Term
 * @property {string} key dotted, as the service takes it
 * @property {string} label
 * @property {string} section
 * @property {string | null} unit "money", "%", "count", or what an age or a time counts in
 * @property {unknown} value as the service holds it
 */

/**
 * @param {Recommendation} advised
 * @param {PartTerms} found
 * @returns {Term[]}
 */
export function termsOf({ unit, horizon_unit, modes }, found) {
  // A mode's cost holds whatever the case of its name, so one that is set keeps its spelling.
  const modeNames = [...modes.map(({ name }) => name), ...Object.keys(found.terms.modes ?? {})];
  const spellings = new Map(modeNames.filter(Boolean).map((name) => [name.toLowerCase(), name]));
  /** @type {Record<string, (string | null)[][]>} */
  const sections = {
    Costs: [
      ["cost_planned", "Cost of a planned swap", "money"],
      [
        "cost_failure",
        `Cost of a ${found.terms.policy === "minimal_repair" ? "repair" : "failure"}`,
        "money",
      ],
      ...[...spellings.values()].map((name) => [
        `modes.${name}.cost_failure`,
        `Cost by the mode ${name}`,
        "money",
      ]),
      ["present_interval", "Present interval", unit],
      ["discount_rate", "Yearly discount rate", "%"],
    ],
    Spares: [
      ["on_hand", "Spares counted", "count"],
      ["on_order", "Spares on order", "count"],
      ["price", "Price of a spare", "money"],
      ["lead_time", "Lead time", horizon_unit],
      ["horizon", "Period to hold spares for", horizon_unit],
      ["risk", "Risk of running out", "%"],
    ],
    "Life and limits": [
      ["prior.life", "Typical life, as you judge it", unit],
      ["max_age", "Limit on the age", unit],
      ["max_failure_chance", "Limit on the chance of failing", "%"],
      ...(unit === horizon_unit ? [] : [["max_days", "Limit on the time in service", "day"]]),
    ],
    "Rules of the storeroom": [
      ["min_stock", "Least stock", "count"],
      ["min_order", "Least order", "count"],
      ["repair_time", "Time until a repaired unit is back", horizon_unit],
      ["cost_shortage", "Cost of a missing spare", "money"],
    ],
    "Tests, inspections and readings": [
      ["policy", "Kind of policy", null],
      ["cost_test", "Cost of a test or an inspection", "money"],
      ["cost_hidden", `Cost of each ${unit ?? "unit of age"} failed unseen`, "money"],
      ["max_unavailability", "Limit on the time failed unseen", "%"],
      ["warning_time", "Time that a defect shows for", unit],
      ["detection", "Chance that an inspection finds it", "%"],
      ["notice", "Notice that a job needs", horizon_unit],
      ["read_every", "Time between readings", horizon_unit],
    ],
  };
  return Object.entries(sections).flatMap(([section, terms]) =>
    terms.map(([key, label, unit]) => ({
      ...{ key: `${key}`, label: `${label}`, unit, section },
      value: valueAt(found, `${key}`),
    })),
  );
}

/**
 * @param {PartTerms} found
 * @param {string} key
 */
export function valueAt({ terms }, key) {
  const mode = key.match(/^modes\.(.+)\.cost_failure$/s)?.[1];
  return (
    (mode ? terms.modes?.[mode]?.cost_failure : key === "prior.life" ? terms.prior?.life : terms[key]) ?? null
  );
}

/**
 * A value as its field holds it, which is a percentage where the service has a share.
 * @param {Term} term
 * @param {unknown} [value]
 */
export function asTyped({ unit, value: saved }, value = saved) {
  return typeof value === "number" ? Number((value * (unit === "%" ? 100 : 1)).toPrecision(14)) : null;
}

/**
 * The reverse of `asTyped`.
 * @param {Term} term
 * @param {string | undefined} text
 */
export function fromTyped({ unit }, text) {
  return text == null ? null : Number((Number(text) / (unit === "%" ? 100 : 1)).toPrecision(14));
}

/** @param {Term} term */
export function labelWithUnit({ label, unit }) {
  return unit && unit !== "money" && unit !== "count" ? `${label} (${plural(unit)})` : label;
}

/**
 * @param {Term} term
 * @param {Attributes} [attributes]
 */
export function termField(term, attributes) {
  const step = term.unit === "count" ? 1 : "any";
  return numberField(labelWithUnit(term), term.key, { value: asTyped(term), step, ...attributes });
}
