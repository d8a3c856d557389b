// Makes a change, and shows what it did to the advice.

import { html } from "../dom.js";
import { amount, number, rounded } from "../format.js";
import { get } from "../live/api.js";
import { announceChange } from "../live/write.js";

const MOST_PARTS = 12;

/** @type {WeakMap<object, Recommendation[] | null>} By dialog, since a try whose answer was lost may have gone through. */
const beforeFirstTry = new WeakMap();

/**
 * The figures that a planner acts on, by label.
 * @param {Recommendation} advised
 */
function figuresOf({ evidence, policy, groups, life, spares, yearly, unit, horizon_unit }) {
  const age = (/** @type {number | null | undefined} */ value) =>
    value ? amount(rounded(value), unit) : "none";
  const order = spares?.order;
  const when = order?.within ? `within ${amount(rounded(order.within), horizon_unit)}` : "now";
  const byGroup = groups.map(({ name, policy }) => [
    `Replacement age, ${name || "no group"}`,
    age(policy.age),
  ]);
  return new Map(
    /** @type {[string, string][]} */ ([
      ["Failures", number(evidence.failures)],
      ["In service", number(evidence.in_service)],
      ...(groups.length > 1 ? byGroup : [["Replacement age", age(policy.age)]]),
      ["Time between tests or inspections", age(policy.interval)],
      ["B10 life", age(life.b10?.estimate)],
      ["Cost a year", yearly ? number(rounded(yearly.cost)) : "none"],
      ["Stock to hold", `${spares?.stock ?? "none"}`],
      ["Pool of spares", `${spares?.pool ?? "none"}`],
      ["Reorder point", `${spares?.reorder_point ?? "none"}`],
      ["On hand", `${spares?.on_hand ?? "none"}`],
      ["To order", order ? `${number(order.quantity)} ${when}` : "none"],
    ]),
  );
}

/**
 * @param {string[]} parts those that the change may bear on
 * @param {() => Promise<unknown>} change
 * @returns {Promise<Content>}
 */
export async function withEffect(parts, change) {
  const dialog = document.querySelector("dialog[open]") ?? {};
  const before = beforeFirstTry.get(dialog) ?? (await adviceFor(parts));
  beforeFirstTry.set(dialog, before);
  await change();
  announceChange();
  const after = await adviceFor(parts);
  const saved = html("p", "Saved.");
  if (!before || !after) return [saved, html("p.note", "The advice could not be fetched just now.")];
  const earlier = new Map(before.map((advised) => [advised.part, advised]));
  const gone = before.filter(({ part }) => !after.some((advised) => advised.part === part));
  return [
    saved,
    after.map((advised) => comparison(earlier.get(advised.part), advised)),
    gone.map(({ part }) => html("p", `No event of ${part} is left, so it is no longer a part.`)),
  ];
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
  const [earlier, later] = [before ? figuresOf(before) : new Map(), figuresOf(after)];
  const moved = [...later]
    .map(([label, figure]) => [label, earlier.get(label) ?? "none", figure])
    .filter(([, was, is]) => was !== is)
    .map(([label, was, is]) => html("li", `${label}: from ${was} to `, html("strong", is)));
  return html(
    "section",
    html("h3", after.part),
    moved.length ? html("ul", moved) : html("p.note", "The advice has not moved."),
    html("p.note", after.summary),
  );
}
