// The week's work: each job that is due, once, by its date. It prints as a work list.

import { dayName, jobButtons, orderColumn, releaseButton, resumeButton } from "../actions/orders.js";
import { siteButton } from "../actions/site.js";
import { date, localTime, timeOfDay } from "../dates.js";
import { html } from "../dom.js";
import { byName, counted, NONE, number, rounded } from "../format.js";
import { link } from "../links.js";
import { get } from "../live/api.js";
import { rights } from "../live/write.js";
import { badge, card, cards, empty, heading } from "../views/blocks.js";
import { choose, chosen } from "../views/choices.js";
import { delivery } from "../views/delivery.js";
import { button, buttons, choice } from "../views/forms.js";
import { table, under } from "../views/table.js";

const MOST_AHEAD = 520; // weeks
const LEAST_REST = 2000;
const REST_PER_WORK = 5;
const FILTERS = /** @type {const} */ ([
  ["part", "Part"],
  ["asset", "Asset"],
  ["group", "Group"],
]);
/** @type {[string, string][]} */
const LENGTHS = [
  ["1", "One week"],
  ["4", "Four weeks"],
  ["13", "Thirteen weeks"],
  ["52", "A year"],
];
const VERBS = { replacement: "Replace", test: "Test", inspection: "Inspect" };
const DONE = { title: "Done", cell: () => html("span.tick-box") };

function weeksShown() {
  const allowed = LENGTHS.map(([weeks]) => weeks);
  return Number(chosen("weeks", "1", allowed));
}

/** @param {number} weeks */
const withinReach = (weeks) => Math.min(Math.max(Math.trunc(weeks) || 0, 0), MOST_AHEAD);
const weeksAhead = () => withinReach(Number(chosen("ahead")));

/** @param {Job | Order} row */
const isWanted = (row) => FILTERS.every(([field]) => !chosen(field) || row[field] === chosen(field));

export class WeekScreen {
  title = "The week";
  ready = false;
  /** @type {Week | null} */
  #week = null;

  /** @param {Hooks} hooks */
  constructor({ redraw, refresh }) {
    this.redraw = redraw;
    this.refresh = refresh;
  }

  concerns() {
    return true;
  }

  /** @param {AbortSignal} signal */
  async load(signal) {
    const began = performance.now();
    this.#week = await get("page/week", { ahead: weeksAhead(), weeks: weeksShown() }, signal);
    this.ready = true;
    // Orders send no message on the stream, so the screen looks again while any is expected.
    clearTimeout(this.timer);
    const rest = Math.max(LEAST_REST, REST_PER_WORK * (performance.now() - began));
    if (this.#week?.expects_change) this.timer = setTimeout(() => this.#lookAgain(), rest);
  }

  #lookAgain() {
    if (location.hash.startsWith("#/week") && !document.hidden) this.refresh();
  }

  view() {
    const week = /** @type {Week} */ (this.#week);
    const end = Date.parse(week.end);
    const isLater = (/** @type {Job} */ job) => !job.date || Date.parse(job.date) >= end;
    const jobs = week.jobs.filter(isWanted);
    const [toDo, later] = [jobs.filter((job) => !isLater(job)), jobs.filter(isLater)];
    const [cancelled, undelivered] = [week.cancelled.filter(isWanted), week.undelivered.filter(isWanted)];
    const span = `${date(week.start)} to ${date(end - 1)}`;
    const narrowed = FILTERS.map(([field]) => chosen(field)).filter(Boolean);
    return [
      heading({ title: this.title, note: [span, ...narrowed].join(" · ") }, this.#steps()),
      this.#filters(week),
      banners(week),
      cards(
        undelivered.length > 0 && undeliveredCard(undelivered),
        jobsCard("Work to do", toDoNote(toDo), toDo, week),
        later.length > 0 &&
          jobsCard("Due, but dated later", "These are due by then, and fall on a later day.", later, week),
        cancelled.length > 0 && cancelledCard(cancelled),
      ),
    ];
  }

  #steps() {
    const go = (/** @type {number} */ direction) => () => {
      choose({ ahead: direction && withinReach(weeksAhead() + direction * weeksShown()) });
      this.refresh();
    };
    return buttons(
      button("Earlier", go(-1)),
      button("This week", go(0)),
      button("Later", go(1)),
      button("Print", print),
      siteButton(),
    );
  }

  /** @param {Week} week */
  #filters({ jobs, cancelled }) {
    const filters = FILTERS.map(([field, label]) => {
      const names = new Set([chosen(field), ...[...jobs, ...cancelled].map((job) => job[field] ?? "")]);
      const options = [...names].filter(Boolean).sort(byName);
      const pairs = options.map((name) => /** @type {[string, string]} */ ([name, name]));
      return choice(label, [["", "All"], ...pairs], chosen(field), (name) => {
        choose({ [field]: name });
        this.redraw();
      });
    });
    const length = choice("Show", LENGTHS, `${weeksShown()}`, (weeks) => {
      choose({ weeks });
      this.refresh();
    });
    return html("div.card.filters", { "data-key": "filters" }, length, filters);
  }
}

/** @param {Week} week */
function banners({ destinations, left_out, site }) {
  /**
   * @param {string} key
   * @param {...Content} content
   */
  const banner = (key, ...content) => html("div.banner", { "data-key": key, role: "status" }, content);
  const loading = destinations.find((destination) => destination.loading)?.loading;
  const states = destinations.map((destination) => {
    const { name, late, stopped } = destination;
    return [
      late && banner(`late ${name}`, html("span.late", `Orders for ${name} are held up: ${late}.`)),
      stopped &&
        banner(
          `stopped ${name}`,
          html("p.late", `Nothing is sent to ${name} until you retry. It answered: ${stopped}`),
          buttons(resumeButton(destination)),
        ),
    ];
  });
  return [
    states,
    loading && banner("loading", html("p", `New orders wait: ${loading}.`), buttons(releaseButton())),
    left_out > 0 &&
      banner("left out", `${number(left_out)} more jobs are due in these days. Show fewer weeks.`),
    !site.calendar &&
      !site.orders &&
      rights.mayWrite &&
      html(
        "p.note.unprinted",
        "Jobs are dated Monday to Friday. Site settings has your own days, and work orders.",
      ),
  ];
}

/** @param {Job[]} rows */
function toDoNote(rows) {
  const jobs = rows.filter(({ kind }) => kind !== "spares");
  const stops = new Set(jobs.map((job) => job.stop ?? job));
  const onlyNext = weeksShown() > 1 ? " Each unit's next job is listed, and not those after it." : "";
  return `${counted(jobs.length, "job")} in ${counted(stops.size, "stop")}.${onlyNext}`;
}

/** @param {Job} job */
const jobKey = ({ asset, part, position }) => JSON.stringify([asset, part, position]);

/** @type {Column<Job | Order>} */
const ASSET = {
  title: "Asset",
  cell: ({ asset, position }) => (asset ? [link("asset", asset), position && under(position)] : "Stores"),
};

/** @returns {Column<Job> | false} */
function changeColumn() {
  return rights.mayWrite && { title: "Change", cell: (job) => jobButtons(job, job.orders) };
}

/**
 * @param {string} title
 * @param {string} note
 * @param {Job[]} jobs
 * @param {Week} week
 */
function jobsCard(title, note, jobs, week) {
  const rows = withSavingsOnce(jobs);
  /** @type {(Column<Job> | false)[]} */
  const columns = [
    { title: "When", cell: (job) => when(job, week.as_of) },
    ASSET,
    { title: "Job", cell: what },
    rows.some(({ group }) => group) && { title: "Group", minor: true, cell: ({ group }) => group ?? NONE },
    week.site.orders && { title: "Order", minor: true, cell: orderState },
    changeColumn(),
    DONE,
  ];
  const all = rows.map(({ orders, ...job }) => ({
    ...job,
    order: orders[0]?.id,
    destinations: orders.map(({ destination }) => destination),
  }));
  return card(
    { title, note, wide: true },
    rows.length ? table({ label: title, columns, rows, all, key: jobKey }) : empty("Nothing in these days."),
  );
}

/**
 * Only a stop's first job keeps the saving, so that the savings can be added up.
 * @param {Job[]} jobs
 */
function withSavingsOnce(jobs) {
  const seen = new Set();
  return jobs.map((job) => {
    const isFirst = !seen.has(job.stop);
    seen.add(job.stop);
    return isFirst ? job : { ...job, stop_saving: null };
  });
}

/** @param {Job[]} rows */
function cancelledCard(rows) {
  const title = "Cancelled";
  /** @type {(Column<Job> | false)[]} */
  const columns = [
    { title: "Due", cell: ({ due_at }) => date(due_at) },
    ASSET,
    {
      title: "Job",
      cell: ({ title, why }) => [html("span.prose", title), why && under(html("span.prose", why))],
    },
    changeColumn(),
  ];
  const all = rows.map(({ orders, ...job }) => job);
  const note = "A planner has cancelled these. They are no work to do, and are not printed.";
  return unprinted(
    card({ title, note, wide: true }, table({ label: title, columns, rows, all, key: jobKey })),
  );
}

/** @param {Order[]} rows */
function undeliveredCard(rows) {
  const title = "Not delivered";
  /** @type {(Column<Order> | false)[]} */
  const columns = [
    ASSET,
    { title: "Order", cell: (order) => [html("span.prose", order.title), under(order.status)] },
    { title: "Sent to", cell: delivery },
    orderColumn(),
  ];
  const key = (/** @type {Order} */ { id, destination }) => `${id} ${destination}`;
  const note = "These have not reached their destination.";
  return unprinted(card({ title, note, wide: true }, table({ label: title, columns, rows, key })));
}

/** @param {HTMLElement} element */
function unprinted(element) {
  element.classList.add("unprinted");
  return element;
}

/**
 * @param {Job} job
 * @param {string} now
 */
function when({ date: time, due_at, day_off, orders }, now) {
  const isOverdue = Date.parse(due_at) < Date.parse(now);
  const due = isOverdue
    ? under(html("span.late", `overdue since ${date(due_at)}`))
    : date(due_at) !== date(time) && under(`due ${date(due_at)}`);
  if (!time) return [html("span.late", "No day has room"), due];
  const byPlanner = orders.some(({ set_by_planner }) => set_by_planner);
  return [
    `${dayName(localTime(time).slice(0, 10)).slice(0, 3)} ${date(time)}`,
    under(timeOfDay(time), byPlanner && ", set by the planner"),
    day_off && under(badge("warn", "Day off")),
    due,
  ];
}

/** @param {Job} job */
function what({ kind, title, part, why, stop, stop_saving, orders }) {
  const saving = stop_saving != null && ` The whole stop saves ${number(rounded(stop_saving))}`;
  return [
    kind === "spares" ? html("span.prose", title) : [under(VERBS[kind]), link("part", part)],
    why && under(html("span.prose", why)),
    stop && under(badge("info", "Shared stop"), saving),
    orders.some(({ in_progress }) => in_progress) && under(badge("warn", "In progress")),
    orders.map(({ warning }) => warning && under(html("span.late.prose", warning))),
  ];
}

/** @param {Job} job */
function orderState({ orders, why_no_order }) {
  return orders.length ? orders.map(delivery) : ["None yet", under(html("span.prose", why_no_order))];
}
