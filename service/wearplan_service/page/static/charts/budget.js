// What each sum of money would leave of the expected failures or shortages.

import { exact, number, rounded } from "../format.js";
import { chart } from "./chart.js";
import { flag, line } from "./marks.js";
import { roundUp } from "./scale.js";

/**
 * @param {Budget} budget
 * @param {string} events "Failures" or "Shortages"
 */
export function budgetChart({ curve, amount, expected, cost_expected }, events) {
  const sums = curve.map(({ spent }) => spent);
  const costsLeft = curve.map(({ cost_avoided }) => Math.max(cost_expected - cost_avoided, 0));
  const readings = curve.map(({ spent, avoided, cost_avoided }, at) => ({
    x: spent,
    y: costsLeft[at],
    lines: [
      `Spend ${number(spent)}`,
      `Avoids a cost of ${number(rounded(cost_avoided))}`,
      `${events} left: ${number(rounded(Math.max(expected - avoided, 0)))}`,
    ],
  }));
  return chart({
    says: `The expected cost of ${events.toLowerCase()} for each sum that is spent.`,
    x: { title: "Money spent", from: 0, to: Math.max(...sums) || 1 },
    y: { title: `Expected cost of ${events.toLowerCase()}`, from: 0, to: roundUp(cost_expected || 1) },
    marks: (plot) => line(plot, "advised", sums, costsLeft),
    notes: (plot) => flag(plot, "advised", amount, `Budget: ${exact(amount)}`),
    readings,
  });
}
