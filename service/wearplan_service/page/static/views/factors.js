// The cards that show what each of a part's attributes does to the hazard.

import { factorChart } from "../charts/factors.js";
import { badge, card } from "./blocks.js";

/**
 * A card for each attribute, with those that matter first.
 * @param {Factor[]} factors
 */
export function factorCards(factors = [], level = 2) {
  const ranked = factors.toSorted((one, other) => Number(other.matters) - Number(one.matters));
  return ranked.map((factor) => {
    const note = factor.matters
      ? "It sets each unit's own risk. Shown with its 90% interval."
      : "This may well be chance, so no unit's risk depends on it.";
    const tools = factor.matters ? badge("info", "Matters") : badge("quiet", "Not used");
    return card({ title: `Effect of ${factor.name}`, note, tools, level }, factorChart(factor));
  });
}
