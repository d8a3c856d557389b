// The table of a part's lives. Each leads to the events that it was worked out from.

import { date } from "../dates.js";
import { html } from "../dom.js";
import { amount, NONE, number } from "../format.js";
import { address } from "../links.js";
import { get } from "../live/api.js";
import { badge, card, empty } from "./blocks.js";
import { choice } from "./forms.js";
import { ASSET } from "./positions.js";
import { Pages, table, under } from "./table.js";

/** @typedef {{lives: LifeRow[], next: number | null}} LivesPage */

/** @type {Record<string, (a: LifeRow, b: LifeRow) => number>} */
const ORDERS = {
  "Latest ended first": (a, b) => (b.ended ?? "").localeCompare(a.ended ?? ""),
  "Shortest first": (a, b) => (a.age ?? Infinity) - (b.age ?? Infinity) || 0,
  "Longest first": (a, b) => (b.age ?? -1) - (a.age ?? -1),
};

export class Lives {
  /** @type {LivesPage} */
  #first = { lives: [], next: null };
  #order = Object.keys(ORDERS)[0];

  /**
   * @param {string} part
   * @param {() => void} redraw
   */
  constructor(part, redraw) {
    this.part = part;
    this.redraw = redraw;
    this.pages = new Pages(10, redraw);
  }

  /** @param {AbortSignal} signal */
  async load(signal) {
    this.#first = await get("page/lives", { name: this.part }, signal);
  }

  async #all() {
    const lives = [...this.#first.lives];
    for (let offset = this.#first.next; offset != null; ) {
      /** @type {LivesPage} */
      const page = await get("page/lives", { name: this.part, offset });
      lives.push(...page.lives);
      offset = page.next;
    }
    return lives;
  }

  /** @param {string | null} unit */
  card(unit) {
    const lives = [...this.#first.lives].sort(ORDERS[this.#order]);
    /** @type {(Column<LifeRow> | false)[]} */
    const columns = [
      ASSET,
      { title: "Outcome", cell: outcome },
      { title: "Age", numeric: true, cell: (life) => age(life, unit) },
      lives.some(({ group }) => group) && { title: "Group", minor: true, cell: ({ group }) => group ?? NONE },
      { title: "Ended", minor: true, cell: ({ ended }) => date(ended) },
      { title: "Events", cell: eventsLink },
    ];
    const orders = Object.keys(ORDERS).map((order) => /** @type {[string, string]} */ ([order, order]));
    const tools = choice("Order", orders, this.#order, (order) => {
      [this.#order, this.pages.offset] = [order, 0];
      this.redraw();
    });
    const some = this.#first.next
      ? ` Only the ${this.#first.next} latest positions are listed; the CSV has all.`
      : "";
    return card(
      { title: "Lives", note: `What the fit rests on.${some}`, tools, wide: true },
      lives.length
        ? table({ label: "Lives", columns, rows: this.pages.of(lives), all: () => this.#all() })
        : empty("No life has been observed yet."),
      this.pages.controls(lives.length),
    );
  }
}

/** @param {LifeRow} life */
function outcome({ outcome, mode, last_good }) {
  if (outcome !== "failed") return badge(outcome === "in service" ? "info" : "quiet", outcome);
  return [html("span.late", last_good == null ? "Failed" : "Found failed"), mode && under(mode)];
}

/**
 * @param {LifeRow} life
 * @param {string | null} unit
 */
function age({ age, entry, last_good }, unit) {
  if (age == null) return html("span.note", "Start unknown");
  const from =
    last_good != null ? `worked at ${number(last_good)}` : entry > 0 && `observed from ${number(entry)}`;
  return [amount(age, unit), from && under(from)];
}

/** @param {LifeRow} life */
function eventsLink({ asset, part, position, after, ended }) {
  const span = { part, position: position ?? "", from: after ?? "", to: ended ?? "" };
  return html(
    "a",
    { href: address("asset", asset, span), "aria-label": `Events of this life on ${asset}` },
    "Show",
  );
}

/** @typedef {{part: string, from?: string, to?: string}} LifeSpan as `eventsLink` puts it in an address */

/**
 * @param {ShownEvent[]} events at the life's position
 * @param {LifeSpan} life
 */
export function eventsOfLife(events, { from, to }) {
  const [first, last] = [from ? Date.parse(from) : -Infinity, to ? Date.parse(to) : Infinity];
  return events.filter(({ time }) => Date.parse(time) >= first && Date.parse(time) <= last);
}

/**
 * @param {string} asset
 * @param {LifeSpan} life
 */
export function lifeBanner(asset, { part }) {
  const whole = html("a", { href: address("asset", asset) }, "Show the whole asset");
  return html("p.banner", { "data-key": "life" }, `These are the events of one life of ${part}. `, whole);
}
