// Every part's advice, to sort, narrow down and page through.

import { html, svg } from "../dom.js";
import { amount, chance, NONE, number, percent, plural, range, rounded } from "../format.js";
import { link } from "../links.js";
import { badge, card, empty } from "./blocks.js";
import { choose, chosen } from "./choices.js";
import { groupAges } from "./fit.js";
import { Pages, table, under } from "./table.js";
import { intervalCell, isChecked, wordsFor } from "./tasks.js";

const KINDS = {
  "All parts": () => true,
  "Replace at an age": ({ policy }) => policy.action === "replace_at_age",
  "Test or inspect": ({ policy }) => policy.interval != null,
  "Run to failure": ({ policy }) => policy.action === "run_to_failure",
  "Needs data": ({ policy, condition }) => policy.action === "need_data" && !condition?.sets_dates,
  "Needs costs": ({ policy }) => policy.action === "need_costs",
  "Has notices": ({ notices }) => notices.length,
};

const yearlySaving = ({ yearly }) => yearly?.saving_over_present ?? yearly?.saving_over_failure;
const saving = (part) => {
  const money = yearlySaving(part);
  // The part's own policy is for one age over all its groups, which is not what is advised.
  if (groupAges(part.groups) && money != null) return { estimate: money / (money + part.yearly.cost) };
  return part.policy.saving_over_present ?? part.policy.saving_over_failure;
};
const count = (title, rank, minor) => ({
  title,
  numeric: true,
  minor,
  rank,
  cell: (part) => number(rank(part)),
});

const NAME = { title: "Part", rank: () => 0, cell: ({ part }) => link("part", part) };
const AT_STAKE = {
  title: "At stake a year",
  numeric: true,
  rank: yearlySaving,
  cell: (part) => [number(rounded(yearlySaving(part))), yearlySaving(part) != null && baseline(part.yearly)],
};
const COLUMNS = [
  NAME,
  { title: "Advice", cell: advice },
  AT_STAKE,
  {
    title: "Cost a year",
    numeric: true,
    minor: true,
    rank: ({ yearly }) => yearly?.cost,
    cell: ({ yearly }) => number(rounded(yearly?.cost)),
  },
  {
    title: "Saving",
    numeric: true,
    rank: (part) => saving(part)?.estimate,
    cell: (part) => [saved(saving(part)), saving(part) && yearlySaving(part) == null && baseline(part.policy)],
  },
  {
    title: "Sure to save",
    numeric: true,
    minor: true,
    rank: (part) => saving(part)?.chance,
    cell: (part) => chance(saving(part)?.chance),
  },
  count("Failures", ({ evidence }) => evidence.failures, true),
  count("In service", ({ evidence }) => evidence.in_service, true),
  count("Stock to hold", ({ spares }) => spares?.stock, true),
  { title: "Notices", numeric: true, minor: true, rank: ({ notices }) => notices.length, cell: noticed },
];

export class PartsTable {
  constructor(size, redraw) {
    this.pages = new Pages(size, redraw, "parts");
    this.redraw = redraw;
  }

  get #kind() {
    return chosen("kind", "All parts", Object.keys(KINDS));
  }

  get #column() {
    return COLUMNS.find(({ title, rank }) => rank && title === chosen("sort")) ?? AT_STAKE;
  }

  get #rising() {
    return chosen("rising") === "yes";
  }

  /** `parts` are in order of name. */
  view(parts) {
    const rows = this.#sorted(parts.filter(KINDS[this.#kind]));
    const sorting = { column: this.#column, rising: this.#rising, by: (column) => this.#sortBy(column) };
    const option = (kind) => html("option", { selected: kind === this.#kind }, kind);
    const onchange = ({ target }) => this.#change({ kind: target.value });
    return card(
      {
        title: "Parts",
        note: "At stake is what the advice saves in a year of the long run, over all the units in service. Ranges are 90% intervals.",
        tools: html(
          "select",
          { "aria-label": "Which parts to list", onchange },
          Object.keys(KINDS).map(option),
        ),
        wide: true,
      },
      rows.length
        ? table({
            label: "Parts",
            columns: COLUMNS,
            rows: this.pages.of(rows),
            all: rows,
            key: ({ part }) => part,
            sorting,
          })
        : empty("No part matches."),
      this.pages.controls(rows.length),
    );
  }

  #sorted(rows) {
    if (this.#column === NAME) return this.#rising ? rows : rows.reverse();
    const { rank } = this.#column;
    const sign = this.#rising ? 1 : -1;
    return rows.sort((a, b) => (rank(a) == null) - (rank(b) == null) || sign * (rank(a) - rank(b)) || 0);
  }

  #sortBy(column) {
    const rising = column === this.#column ? !this.#rising : column === NAME;
    this.#change({ sort: column.title, rising: rising ? "yes" : null });
  }

  #change(choices) {
    choose(choices);
    this.pages.offset = 0;
    this.redraw();
  }
}

function advice({ policy, life, unit, groups, condition }) {
  if (condition?.sets_dates) return ["Replace ", html("strong", "by condition")];
  if (policy.action === "need_data") return badge("quiet", "Needs data");
  if (policy.action === "need_costs") return badge("warn", "Needs costs");
  const byGroup = groupAges(groups);
  if (byGroup) return [`${wordsFor(policy).doing} `, html("strong", `${byGroup.ages} ${plural(unit)}`), under(byGroup.note)];
  if (isChecked(policy)) return intervalCell(policy, unit);
  const repairs = policy.kind === "minimal_repair";
  if (policy.age == null) {
    const wear = life.wear_out != null && under(`${chance(life.wear_out)} chance of wear-out`);
    return [repairs ? "Keep repairing" : "Run to failure", wear];
  }
  const age = html("strong", amount(rounded(policy.age), unit));
  const best = policy.age_interval && under(`best age ${range(policy.age_interval)}`);
  return [repairs ? "Repair, and replace at " : "Replace at ", age, best];
}

function saved(share) {
  if (!share) return NONE;
  const { estimate, low = estimate, high = estimate } = share;
  // One scale for all rows, from a loss of 25% to a saving of 100%.
  const x = (value) => 3 + 56 * (Math.max(value, -0.25) + 0.25);
  const bar = svg(
    "svg.interval",
    { width: 76, height: 14, "aria-hidden": "true" },
    svg("line.track", { x1: x(-1), x2: x(1), y1: 7, y2: 7 }),
    svg("line.zero", { x1: x(0), x2: x(0), y1: 1, y2: 13 }),
    svg("line.span", { x1: x(low), x2: x(high), y1: 7, y2: 7 }),
    svg("circle", { cx: x(estimate), cy: 7, r: 3 }),
  );
  const words = html("div", percent(estimate), low < high && under(range(share, percent)));
  return html("div.saving", words, bar);
}

function baseline({ saving_over_present }) {
  return under(saving_over_present == null ? "over running to failure" : "over present practice");
}

function noticed({ notices }) {
  const title = notices.map(({ code }) => code.replaceAll("_", " ")).join(", ");
  return notices.length ? html("span.badge.warn", { title }, notices.length) : NONE;
}
