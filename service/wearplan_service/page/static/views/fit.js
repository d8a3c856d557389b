// The cards by which a fit is judged: the whole part first, and then its modes and its groups apart.

import { hazardChart, probabilityChart } from "../charts/fit.js";
import { html } from "../dom.js";
import { amount, chance, NONE, number, range, rounded } from "../format.js";
import { card } from "./blocks.js";
import { table, under } from "./table.js";
import { intervalCell, isChecked } from "./tasks.js";

const [NO_MODE, NO_GROUP] = ["No mode given", "No group"];

/**
 * @param {Plan} plan
 * @param {number} [level] of the headings
 */
export function fitCards({ advised, fit }, level) {
  if (!fit) return null;
  const { unit, modes, groups } = advised;
  const whole = { age: fit.age, series: [fit.whole], unit, unnamed: "Fitted" };
  const spread = fit.found ? " Failures found at inspections are spread over their intervals." : "";

  /** @type {(series: FitSeries[], unnamed: string, more: number) => Content} */
  const apart = (series, unnamed, more) => [
    series.length > 0 &&
      html(
        "div.side-by-side",
        html("div", probabilityChart({ ...whole, series, unnamed })),
        html("div", hazardChart({ ...whole, series, unnamed })),
      ),
    more > 0 && html("p.note", `The ${number(more)} with the fewest failures are not drawn.`),
  ];

  return [
    card(
      {
        title: "Probability plot",
        note: `Failures of one Weibull lie along a straight line.${spread}`,
        level,
      },
      probabilityChart(whole),
    ),
    card(
      { title: "Hazard", note: "Planned replacement can only pay where this rises.", level },
      hazardChart(whole),
    ),
    modes.length > 0 &&
      card(
        { title: "Failure modes", note: "Each as if the part failed in no other way.", level, wide: true },
        table({ label: "Failure modes", columns: modeColumns(unit), rows: modes, key: ({ name }) => name }),
        apart(fit.modes, NO_MODE, fit.left_out.modes),
      ),
    groups.length > 0 &&
      card(
        {
          title: "Groups",
          note: "A unit is due at its group's age. The stock is one for all.",
          level,
          wide: true,
        },
        table({ label: "Groups", columns: groupColumns(unit), rows: groups, key: ({ name }) => name }),
        apart(fit.groups, NO_GROUP, fit.left_out.groups),
      ),
  ];
}

/**
 * The span of the groups' replacement ages, which units are due at in place of the part's own. Null if none has one.
 * @param {Recommendation["groups"]} [groups]
 */
export function groupAges(groups = []) {
  const ages = groups.flatMap(({ policy }) => rounded(policy.age ?? policy.interval) ?? []);
  if (groups.length < 2 || !ages.length) return null;
  const ends = new Set([Math.min(...ages), Math.max(...ages)]);
  const note = ages.length < groups.length ? "by group; some run to failure" : "by group";
  return { ages: [...ends].map(number).join(" to "), note };
}

/**
 * @param {string | null} unit
 * @returns {Column<{life: Life}>}
 */
function b10Column(unit) {
  return {
    title: "B10 life",
    numeric: true,
    minor: true,
    cell: ({ life: { b10 } }) =>
      b10 ? [amount(rounded(b10.estimate), unit), b10.low != null && under(range(b10))] : NONE,
  };
}

/**
 * @param {string | null} unit
 * @returns {Column<Recommendation["modes"][number]>[]}
 */
function modeColumns(unit) {
  return [
    { title: "Mode", cell: ({ name }) => html("span.name", name || NO_MODE) },
    { title: "Failures", numeric: true, cell: ({ failures }) => number(failures) },
    { title: "Shape", numeric: true, cell: ({ life }) => number(life.shape?.estimate) },
    b10Column(unit),
    { title: "Chance of wear-out", numeric: true, cell: ({ life }) => chance(life.wear_out) },
  ];
}

/**
 * @param {string | null} unit
 * @returns {Column<Recommendation["groups"][number]>[]}
 */
function groupColumns(unit) {
  return [
    { title: "Group", cell: ({ name }) => html("span.name", name || NO_GROUP) },
    { title: "Failures", numeric: true, cell: ({ evidence }) => number(evidence.failures) },
    { title: "In service", numeric: true, minor: true, cell: ({ evidence }) => number(evidence.in_service) },
    b10Column(unit),
    {
      title: "Replace at",
      numeric: true,
      cell: ({ policy, policy: { action, age, age_interval } }) => {
        if (isChecked(policy)) return intervalCell(policy, unit);
        if (age == null) return action === "run_to_failure" ? "Failure" : NONE;
        return [html("strong", amount(rounded(age), unit)), age_interval && under(range(age_interval))];
      },
    },
  ];
}
