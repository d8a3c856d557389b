// The week's work: stops and orders by date, and what is due but has no order. It prints as a work list.

import { recordColumn } from "../actions/events.js";
import { orderColumn } from "../actions/orders.js";
import { date, localTime, timeOfDay } from "../dates.js";
import { html } from "../dom.js";
import { byName, counted, NONE, number } from "../format.js";
import { link } from "../links.js";
import { get } from "../live/api.js";
import { everyRow } from "../live/lists.js";
import { badge, card, cards, empty, heading } from "../views/blocks.js";
import { button, buttons, choice } from "../views/forms.js";
import { AGE, ASSET, DUE, PART, placeKey } from "../views/positions.js";
import { table, under } from "../views/table.js";

const DAY = 86_400_000;
const MOST_DUE = 1000;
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
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const DONE = { title: "Done", cell: () => html("span.tick-box") };

/**
 * The number of a time's calendar day in the plant's zone, so that changes of the clock do not matter.
 * @param {string | null} time
 */
const dayOf = (time) => Date.parse(localTime(time).slice(0, 10)) / DAY;

/** @param {number} day */
const dayName = (day) => new Date(day * DAY).toUTCString().slice(5, 16).replace(/^0/, "");

export class WeekScreen {
  title = "The week";
  ready = false;
  /** @type {Order[]} */
  #orders = [];
  /** @type {{due: Due[], total: number}} */
  #due = { due: [], total: 0 };
  /** @type {string[]} */
  #waiting = [];
  #today = 0;
  #weeksAhead = 0;
  #weeks = 1;
  #filter = { part: "", asset: "", group: "" };

  /** @param {Hooks} hooks */
  constructor({ redraw }) {
    this.redraw = redraw;
  }

  concerns() {
    return true;
  }

  /** @param {AbortSignal} signal */
  async load(signal) {
    /** @type {[{as_of: string}, {waiting: Record<string, string>}, Order[], Order[], {due: Due[], total: number}]} */
    const [clock, { waiting }, open, failed, due] = await Promise.all([
      get("page/session", {}, signal),
      get("v1/orders", { limit: 1 }, signal),
      everyRow("v1/orders", { status: "open", limit: 5000 }, "orders", signal),
      everyRow("v1/orders", { failed: true, limit: 5000 }, "orders", signal),
      get("v1/due", { limit: MOST_DUE }, signal),
    ]);
    this.#orders = [...open, ...failed.filter(({ status }) => status !== "open")].sort(
      (a, b) => Date.parse(a.date) - Date.parse(b.date) || byName(a.asset ?? "", b.asset ?? ""),
    );
    [this.#due, this.#waiting, this.#today] = [due, [...new Set(Object.values(waiting))], dayOf(clock.as_of)];
    this.ready = true;
  }

  view() {
    const monday = this.#today - ((this.#today + 3) % 7) + 7 * this.#weeksAhead; // day 0 was a Thursday
    const end = monday + 7 * this.#weeks;
    // Work that is late belongs to the present week.
    const within = (/** @type {string | null} */ time) =>
      dayOf(time) < end && (dayOf(time) >= monday || this.#weeksAhead === 0);
    const wanted = (/** @type {Order | Due} */ row) =>
      FILTERS.every(([field]) => !this.#filter[field] || row[field] === this.#filter[field]);

    const open = this.#orders.filter(({ status }) => status === "open");
    const ordered = new Set(open.map((order) => placeKey({ ...order, asset: order.asset ?? "" })));
    const orders = open.filter((order) => wanted(order) && within(order.date));
    const failed = this.#orders.filter((order) => wanted(order) && order.delivery === "failed");
    const due = this.#due.due.filter(
      (one) => wanted(one) && within(one.due_at) && !ordered.has(placeKey(one)),
    );
    const narrowed = Object.values(this.#filter).filter(Boolean);
    return [
      heading(
        { title: this.title, note: [`${dayName(monday)} to ${dayName(end - 1)}`, ...narrowed].join(" · ") },
        this.#steps(),
      ),
      this.#filters(),
      this.#waiting.map((why) => html("p.banner", { "data-key": why }, `New orders wait: ${why}`)),
      cards(
        failed.length > 0 &&
          ordersCard("Failed deliveries", "These have not reached their destination.", failed),
        this.#orders.length > 0 && ordersCard("Stops and orders", stopsNote(orders), orders),
        this.#dueCard(due),
      ),
    ];
  }

  #steps() {
    const go = (/** @type {number} */ weeks) => () => {
      this.#weeksAhead = Math.max(weeks, 0);
      this.redraw();
    };
    return buttons(
      button("Earlier", go(this.#weeksAhead - this.#weeks)),
      button("This week", go(0)),
      button("Later", go(this.#weeksAhead + this.#weeks)),
      button("Print", print),
    );
  }

  #filters() {
    const rows = [...this.#orders, ...this.#due.due];
    const filters = FILTERS.map(([field, label]) => {
      const names = [...new Set([this.#filter[field], ...rows.map((row) => row[field] ?? "")])].filter(
        Boolean,
      );
      const options = names.sort(byName).map((name) => /** @type {[string, string]} */ ([name, name]));
      return choice(label, [["", "All"], ...options], this.#filter[field], (name) => {
        this.#filter[field] = name;
        this.redraw();
      });
    });
    const length = choice("Show", LENGTHS, `${this.#weeks}`, (weeks) => {
      this.#weeks = Number(weeks);
      this.redraw();
    });
    return html("div.card.filters", { "data-key": "filters" }, length, filters);
  }

  /** @param {Due[]} rows */
  #dueCard(rows) {
    const title = this.#orders.length ? "Due, with no order" : "Due";
    const cut = this.#due.total > MOST_DUE ? ` Only the ${number(MOST_DUE)} most urgent are looked at.` : "";
    const columns = [DUE, ASSET, PART, AGE, recordColumn(), DONE];
    return card(
      { title, note: `Units that reach their replacement age.${cut}`, wide: true },
      rows.length ? table({ label: title, columns, rows, key: placeKey }) : empty("Nothing in these days."),
    );
  }
}

/** @param {Order[]} orders */
function stopsNote(orders) {
  const jobs = orders.filter(({ kind }) => kind === "replacement");
  const stops = new Set(jobs.map((order) => order.stop ?? order.id));
  return `${counted(new Set(jobs.map(({ id }) => id)).size, "job")} in ${counted(stops.size, "stop")}.`;
}

/**
 * @param {string} title
 * @param {string} note
 * @param {Order[]} rows
 */
function ordersCard(title, note, rows) {
  /** @type {(Column<Order> | false)[]} */
  const columns = [
    { title: "When", cell: when },
    {
      title: "Asset",
      cell: ({ asset, position }) => (asset ? [link("asset", asset), position && under(position)] : "Stores"),
    },
    { title: "Job", cell: job },
    { title: "Group", minor: true, cell: ({ group }) => group ?? NONE },
    { title: "Sent to", minor: true, cell: delivery },
    orderColumn(),
    DONE,
  ];
  const key = (/** @type {Order} */ { id, destination }) => `${id} ${destination}`;
  return card(
    { title, note, wide: true },
    rows.length ? table({ label: title, columns, rows, key }) : empty("Nothing in these days."),
  );
}

/** @param {Order} order */
function when({ date: time, set_by_planner }) {
  const weekday = WEEKDAYS[(dayOf(time) + 4) % 7];
  return [`${weekday} ${date(time)}`, under(timeOfDay(time), set_by_planner && ", set by the planner")];
}

/** @param {Order} order */
function job({ kind, title, part, stop, stop_saving, in_progress, warning }) {
  return [
    kind === "spares" ? html("span.prose", title) : link("part", part),
    stop && under(badge("info", "Shared stop"), stop_saving != null && ` saves ${number(stop_saving)}`),
    in_progress && under(badge("warn", "In progress")),
    warning && under(html("span.late.prose", warning)),
  ];
}

/** @param {Order} order */
function delivery({ destination, delivery, number: reference, error }) {
  const state = delivery === "delivered" && reference ? `as ${reference}` : delivery;
  return [
    html("span.name", destination),
    under(delivery === "failed" ? html("span.late.prose", error) : state),
  ];
}
