// The words and figures of a part that is tested or inspected, and not replaced at an age.

import { html } from "../dom.js";
import { amount, chance, NONE, number, plural, range, rounded } from "../format.js";
import { code } from "./blocks.js";
import { under } from "./table.js";

const REPLACEMENTS = {
  name: "Replacement age",
  doing: "Replace at",
  trade: "Replacing early wastes life; replacing late risks failures.",
  needs: () => ["Set ", code("cost_planned"), " and ", code("cost_failure"), " to get a replacement age."],
};

const WORDS = {
  age: REPLACEMENTS,
  minimal_repair: REPLACEMENTS,
  proof_test: {
    name: "Test interval",
    doing: "Test every",
    trade: "Testing often costs tests; testing seldom leaves failures unseen.",
    needs: () => ["Set ", code("cost_test"), ", ", code("cost_hidden"), " and ", code("cost_failure"), "."],
  },
  inspect: {
    name: "Inspection interval",
    doing: "Inspect every",
    trade: "Inspecting often costs inspections; inspecting seldom misses defects.",
    needs: () => ["Set ", code("cost_test"), ", ", code("cost_planned"), " and ", code("cost_failure"), "."],
  },
};

/** @param {Policy} policy */
export const wordsFor = (policy) => WORDS[policy.kind];

/** @param {Policy} policy */
export const isChecked = (policy) => wordsFor(policy) !== REPLACEMENTS;

/** @param {number} value a share that may be very small */
const share = (value) => `${Number((100 * value).toPrecision(2))}%`;

/** @param {Policy} policy */
function achieves({ unavailability, unavailability_interval: doubt, found_in_time }) {
  if (found_in_time != null) return `finds ${chance(found_in_time)} of defects in time`;
  if (unavailability == null) return null;
  return `failed unseen ${share(unavailability)} of the time${doubt ? ` (${range(doubt, share)})` : ""}`;
}

/** @param {Policy} policy */
const withoutChecks = (policy) => (policy.kind === "inspect" ? "Inspections do not pay" : "Tests do not pay");

/**
 * @param {Recommendation} advised
 * @param {{ages: string, note: string} | null} byGroup
 */
export function intervalTile({ policy, unit }, byGroup) {
  const label = wordsFor(policy).name;
  if (policy.action === "need_costs") return { label, value: NONE, notes: ["needs its costs"] };
  if (byGroup) return { label, value: byGroup.ages, unit: plural(unit), notes: [byGroup.note] };
  if (policy.interval == null) return { label, value: "None", notes: [withoutChecks(policy)] };
  const notes = [
    achieves(policy),
    policy.age_interval && `90% interval: ${range(policy.age_interval)}`,
    policy.window && `2% cost window: ${range(policy.window)}`,
  ];
  return { label, value: number(rounded(policy.interval)), unit: plural(unit), notes };
}

/** @type {(policy: Policy, unit: string | null) => Content} */
export function intervalCell(policy, unit) {
  if (policy.interval == null) return policy.action === "run_to_failure" ? withoutChecks(policy) : NONE;
  const interval = html("strong", amount(rounded(policy.interval), unit));
  return [`${wordsFor(policy).doing} `, interval, under(achieves(policy))];
}
