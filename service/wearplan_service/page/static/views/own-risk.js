// The columns that say how a unit differs from its part's average, and why.

import { html } from "../dom.js";
import { amount, NONE, number, range, rounded } from "../format.js";
import { under } from "./table.js";

/** @typedef {{relative_risk?: number, basis?: string, why?: string, life_left?: Effect, unit: string}} OwnRisk */

/**
 * The columns of a unit's own risk, where some row has one.
 * @param {OwnRisk[]} rows
 * @returns {(Column<OwnRisk> | false)[]}
 */
export function riskColumns(rows) {
  const differ = rows.some(
    ({ basis = "age", relative_risk }) => basis !== "age" || Math.abs((relative_risk ?? 1) - 1) > 0.1,
  );
  return [
    differ && { title: "Own risk", cell: ownRisk },
    differ && { title: "Life left", minor: true, cell: lifeLeft },
  ];
}

/** @param {OwnRisk} due */
function ownRisk({ relative_risk, basis, why = "" }) {
  if (basis === "condition" || basis === "limit") return html("span.prose", why);
  if (relative_risk == null) return NONE;
  // Where something sets the unit apart, the sentence begins with the figure that stands above it.
  const cause = /^Its risk is [^:]*: (.)(.*)/.exec(why);
  return [
    `${twoFigures(relative_risk)} × average`,
    cause && under(html("span.prose", cause[1].toUpperCase() + cause[2])),
  ];
}

/** @param {OwnRisk} due */
function lifeLeft({ life_left, unit }) {
  return life_left ? [amount(rounded(life_left.estimate), unit), under(range(life_left))] : NONE;
}

/** @param {number} value */
export function twoFigures(value) {
  return number(Number(value.toPrecision(2)));
}
