// What a replacement interval of the planner's own would cost, beside the advice.

import { html } from "../dom.js";
import { amount, chance, number, percent, range } from "../format.js";
import { isChecked, wordsFor } from "./tasks.js";

/**
 * @param {{age: number, failure_chance: Estimate, cost_rate: number | null} | null} tried
 * @param {Recommendation} advised
 */
export function ownAgeNote(tried, { policy, unit }) {
  if (!tried) return null;
  const { age, failure_chance: failing, cost_rate: cost } = tried;
  const doubt =
    failing.high != null && failing.low < failing.high ? ` (90% interval: ${range(failing, chance)})` : "";
  const sentences = [
    isChecked(policy)
      ? `${wordsFor(policy).doing} ${amount(age, unit)}: ${chance(failing.estimate)} of new units fail within the first interval${doubt}.`
      : `Replacing at ${amount(age, unit)}: ${chance(failing.estimate)} of units fail first${doubt}.`,
    cost != null &&
      `A position costs ${number(cost)} per ${unit ?? "unit of age"}${against(cost, policy.cost_rate)}.`,
  ];
  return html("p.banner", { role: "status", "data-key": "own age" }, sentences.filter(Boolean).join(" "));
}

/**
 * @param {number} cost
 * @param {number | null} advised
 */
function against(cost, advised) {
  if (!advised) return "";
  const more = cost / advised - 1;
  if (Math.abs(more) < 0.005) return ", the same as under the advice";
  return `, ${percent(Math.abs(more))} ${more > 0 ? "more" : "less"} than under the advice`;
}
