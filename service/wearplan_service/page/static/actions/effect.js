// Makes a change, and shows what it did to the advice.

import { html } from "../dom.js";
import { amount, number, rounded } from "../format.js";
import { get } from "../live/api.js";
import { announceChange } from "../live/write.js";

const MOST_PARTS = 12;

/** @type {[string, (advised: Recommendation) => string][]} */
const FIGURES = [
  ["Failures", ({ evidence }) => number(evidence.failures)],
  ["In service", ({ evidence }) => number(evidence.in_service)],
  ["Replacement age", ({ policy, unit }) => (policy.age ? amount(rounded(policy.age), unit) : "none")],
  ["B10 life", ({ life, unit }) => amount(rounded(life.b10?.estimate), unit)],
  ["Stock to hold", ({ spares }) => number(spares?.stock)],
  ["On hand", ({ spares }) => number(spares?.on_hand)],
];

/**
 * @param {string[]} parts those that the change may bear on
 * @param {() => Promise<unknown>} change
 * @returns {Promise<Content>}
 */
export async function withEffect(parts, change) {
  const before = await adviceFor(parts);
  await change();
  announceChange();
  const after = await adviceFor(parts);
  const saved = html("p", "Saved.");
  if (!before || !after) return [saved, html("p.note", "The advice could not be fetched just now.")];
  const earlier = new Map(before.map((advised) => [advised.part, advised]));
  return [saved, after.map((advised) => comparison(earlier.get(advised.part), advised))];
}

/**
 * A change that was saved must not look refused only because its effect cannot be shown.
 * @param {string[]} parts
 */
async function adviceFor(parts) {
  const part = [...new Set(parts)].slice(0, MOST_PARTS);
  try {
    /** @type {{parts: Recommendation[]}} */
    const answer = part.length ? await get("page/advice", { part }) : { parts: [] };
    return answer.parts.filter(({ evidence }) => Object.values(evidence).some(Boolean));
  } catch {
    return null;
  }
}

/**
 * @param {Recommendation | undefined} before
 * @param {Recommendation} after
 */
function comparison(before, after) {
  const moved = FIGURES.map(([label, figure]) => [label, before ? figure(before) : "none", figure(after)])
    .filter(([, was, is]) => was !== is)
    .map(([label, was, is]) => html("li", `${label}: from ${was} to `, html("strong", is)));
  return html(
    "section",
    html("h3", after.part),
    moved.length ? html("ul", moved) : html("p.note", "The advice has not moved."),
    html("p.note", after.summary),
  );
}
