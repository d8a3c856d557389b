// The table of a part's lives. Each leads to the events that it was worked out from.

import { date } from "../dates.js";
import { html } from "../dom.js";
import { amount, NONE, number } from "../format.js";
import { address } from "../links.js";
import { getWithProgress } from "../live/long-work.js";
import { Refresher } from "../live/refresher.js";
import { badge, card, empty } from "./blocks.js";
import { choose, chosen } from "./choices.js";
import { choice, problemNote } from "./forms.js";
import { ASSET } from "./positions.js";
import { progressNote } from "./progress.js";
import { Pages, table, under } from "./table.js";

/** @type {Record<string, (a: LifeRow, b: LifeRow) => number>} */
const ORDERS = {
  "Latest ended first": (a, b) => (b.ended ?? "").localeCompare(a.ended ?? ""),
  "Shortest first": (a, b) => (a.age ?? Infinity) - (b.age ?? Infinity) || 0,
  "Longest first": (a, b) => (b.age ?? -1) - (a.age ?? -1),
};

/** A part with many positions takes a while, so its lives are fetched apart from the rest of the screen. */
export class Lives {
  /** @type {LifeRow[] | null} */
  #lives = null;
  /** @type {Progress | null} */
  #progress = null;
  /** @type {unknown} */
  #problem = null;
  /** That of the advice when the lives were last asked for. */
  #revision = "";
  #refresher = new Refresher((signal) => this.#load(signal));

  /**
   * @param {string} part
   * @param {() => void} redraw
   */
  constructor(part, redraw) {
    this.part = part;
    this.redraw = redraw;
    this.pages = new Pages(10, redraw, "lives");
  }

  /**
   * Fetches the lives again if the part's records may have changed.
   * @param {string} revision
   */
  follow(revision) {
    if (revision !== this.#revision || this.#problem) this.#refresher.soon();
    this.#revision = revision;
  }

  /** @param {AbortSignal} signal */
  async #load(signal) {
    const onProgress = (/** @type {Progress} */ progress) => {
      this.#progress = this.#lives ? null : progress;
      this.redraw();
    };
    try {
      /** @type {{lives: LifeRow[]}} */
      const { lives } = await getWithProgress("page/lives", { name: this.part }, signal, onProgress);
      [this.#lives, this.#problem] = [lives, null];
    } catch (error) {
      this.#problem = error;
    }
    this.#progress = null;
    this.redraw();
  }

  /** @param {string | null} unit */
  card(unit) {
    const names = Object.keys(ORDERS);
    const order = chosen("lives-order", names[0], names);
    const lives = (this.#lives ?? []).toSorted(ORDERS[order]);
    /** @type {(Column<LifeRow> | false)[]} */
    const columns = [
      ASSET,
      { title: "Outcome", cell: outcome },
      { title: "Age", numeric: true, cell: (life) => age(life, unit) },
      lives.some(({ group }) => group) && { title: "Group", minor: true, cell: ({ group }) => group ?? NONE },
      { title: "Ended", minor: true, cell: ({ ended }) => date(ended) },
      { title: "Events", cell: eventsLink },
    ];
    const orders = names.map((name) => /** @type {[string, string]} */ ([name, name]));
    const tools = choice("Order", orders, order, (name) => {
      choose({ "lives-order": name });
      this.pages.offset = 0;
      this.redraw();
    });
    return card(
      { title: "Lives", note: "What the fit rests on, at every position.", tools, wide: true },
      progressNote(this.#progress),
      problemNote(this.#problem),
      this.#lives &&
        (lives.length
          ? table({ label: "Lives", columns, rows: this.pages.of(lives), all: lives })
          : empty("No life has been observed yet.")),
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
