// The columns that describe a unit in service, for the due list, a part and an asset alike.

import { date, duration } from "../dates.js";
import { html, svg } from "../dom.js";
import { amount, chance, NONE, number, rounded } from "../format.js";
import { link } from "../links.js";
import { badge } from "./blocks.js";
import { riskColumns } from "./own-risk.js";
import { under } from "./table.js";

export const placeKey = ({ asset, part, position }) => JSON.stringify([asset, part, position]);

const at = ({ position }) => position && under(html("span.name", { title: position }, position));

const wholeAsset = ({ only_meter, type, meter }) => (only_meter && (!type || meter != null) ? "Meter" : "The asset");

export const ASSET = { title: "Asset", cell: (due) => [link("asset", due.asset), at(due)] };
export const PART = { title: "Part", cell: (due) => link("part", due.part) };
export const PART_AND_POSITION = {
  title: "Part",
  cell: (due) => (due.whole_asset ? wholeAsset(due) : [link("part", due.part), at(due)]),
};

export const DUE = {
  title: "Due",
  cell({ due_at, as_of, age_known, replacement_age, since, only_meter, task = "replace", why }) {
    if (only_meter) return html("span.note", "Readings only");
    if (!since) return badge("quiet", "Empty");
    if (!due_at) return html("span.note", replacement_age ? "No rate of use" : "No age advised");
    const left = Date.parse(due_at) - Date.parse(as_of);
    const when = left < 0 ? html("span.late", `${duration(-left)} overdue`) : `in ${duration(left)}`;
    const byCalendar = why?.startsWith("It falls due by the calendar") && ", by the calendar";
    return [`${age_known ? "" : "by "}${date(due_at)}`, under(task !== "replace" && `${task}: `, when, byCalendar)];
  },
};

const WINDOW = {
  title: "Window",
  minor: true,
  cell: ({ window }) =>
    window ? [date(window.start), under(window.end ? `to ${date(window.end)}` : "or later")] : NONE,
};

export const AGE = {
  title: "Age",
  minor: true,
  cell({ age, age_known, unit, replacement_age }) {
    if (age == null) return NONE;
    const worn = replacement_age && under(gauge(age / replacement_age), `of ${number(rounded(replacement_age))}`);
    return [`${age_known ? "" : "at least "}${amount(age, unit)}`, worn];
  },
};

const GROUP = { title: "Group", minor: true, cell: ({ group }) => (group ? html("span.name", group) : NONE) };

const RISK = {
  title: "Chance of failing",
  minor: true,
  cell: ({ failure_chance, horizon, horizon_unit }) =>
    failure_chance == null ? NONE : [chance(failure_chance), under(`in ${amount(horizon, horizon_unit)}`)],
};

const USE = {
  title: "Rate of use",
  minor: true,
  cell: ({ rate_of_use, unit, horizon_unit }) =>
    rate_of_use == null ? NONE : [amount(rate_of_use, unit), under(`per ${horizon_unit}`)],
};

/** Leaves out the columns that would be empty. */
export function unitColumns(rows) {
  const has = (field) => rows.some((due) => due[field] != null);
  return [has("group") && GROUP, DUE, has("window") && WINDOW, AGE, has("rate_of_use") && USE, has("failure_chance") && RISK, ...riskColumns(rows)];
}

function gauge(share) {
  const bar = (kind, width) => svg(`rect.${kind}`, { width, height: 4, rx: 2 });
  const filled = bar(share > 1 ? "over" : "filled", 40 * Math.min(share, 1));
  return svg("svg.gauge", { width: 40, height: 4, "aria-hidden": "true" }, bar("track", 40), filled);
}
