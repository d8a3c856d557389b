// The fleet at a glance: what is due, what to order, and each part's advice.

import { date, duration, LENGTH } from "../dates.js";
import { html } from "../dom.js";
import { amount, counted, money, NONE, number } from "../format.js";
import { link } from "../links.js";
import { badge, card, cards, empty, tiles } from "./blocks.js";
import { choose, chosen } from "./choices.js";
import { PartsTable } from "./parts.js";
import { AGE, ASSET, DUE, PART, placeKey } from "./positions.js";
import { Pages, table, under } from "./table.js";

const TYPING_PAUSE = 120;

export class Overview {
  #typing;

  /** `fetchDue` is called when another page of the due list, or another search, is wanted. */
  constructor({ partsAPage, dueAPage, redraw, fetchDue, everyDue, recordColumn }) {
    this.parts = new PartsTable(partsAPage, redraw);
    this.toOrder = new Pages(dueAPage, redraw, "to-order");
    this.due = new Pages(dueAPage, fetchDue, "due");
    this.redraw = redraw;
    this.fetchDue = fetchDue;
    this.everyDue = everyDue;
    this.recordColumn = recordColumn;
  }

  /** What is searched for. */
  get text() {
    return chosen("search").slice(0, 200);
  }

  matches = (name) => name?.toLowerCase().includes(this.text.toLowerCase());

  searchBox() {
    const oninput = ({ target }) => {
      choose({ search: target.value.trim() });
      this.due.offset = this.toOrder.offset = this.parts.pages.offset = 0;
      this.redraw();
      clearTimeout(this.#typing);
      this.#typing = setTimeout(this.fetchDue, TYPING_PAUSE);
    };
    const words = "Search parts and assets";
    const plain = { maxlength: 200, spellcheck: "false", autocomplete: "off" };
    return html("input.search", {
      type: "search",
      placeholder: words,
      "aria-label": words,
      value: this.text,
      oninput,
      ...plain,
    });
  }

  /** `work` is a page of the due list, with its totals. A life table has none. */
  view(allParts, work) {
    const text = this.text.toLowerCase();
    const parts = allParts.filter(({ part }) => part.toLowerCase().includes(text));
    const toOrder = parts.filter(({ spares }) => spares?.order).sort((a, b) => orderBy(a) - orderBy(b));
    const list = this.parts.view(parts);
    if (this.text) {
      const found = [
        work?.total > 0 && this.#dueCard(work, !toOrder.length),
        toOrder.length > 0 && this.#orderCard(toOrder, parts),
      ];
      return cards(
        work?.assets?.length > 0 && assetsCard(work),
        parts.length > 0 && list,
        found,
        nothing(parts, work),
      );
    }
    const lists = [
      work && this.#dueCard(work),
      (work || toOrder.length > 0) && this.#orderCard(toOrder, parts),
    ];
    return [work && totals(parts, toOrder, work, Boolean(this.recordColumn)), cards(lists, list)];
  }

  #dueCard({ due, total, listed = total, complete = true }, wide) {
    const cut = !complete
      ? " Too many match to list them all."
      : listed < total
        ? ` Only the first ${number(listed)} are listed.`
        : "";
    const columns = [ASSET, PART, DUE, AGE, this.recordColumn?.()];
    const all = async () =>
      (await this.everyDue()).filter(({ asset, part, position }) => [asset, part, position].some(this.matches));
    return card(
      { title: "Due and overdue", note: `Planned replacements, the soonest first.${cut}`, wide },
      total
        ? table({ label: "Due and overdue", columns, rows: due, key: placeKey, all })
        : empty("Nothing is due within the look-ahead."),
      this.due.controls(listed),
    );
  }

  #orderCard(toOrder, parts) {
    const columns = [
      { title: "Part", cell: ({ part }) => link("part", part) },
      {
        title: "Order",
        numeric: true,
        cell: ({ spares }) => [
          html("strong", number(spares.order.quantity)),
          under(`${number(spares.on_hand)} on hand`),
          spares.order.cost != null && under(`for ${money(spares.order.cost)}`),
          spares.on_order > 0 && under(`${number(spares.on_order)} on order`),
        ],
      },
      { title: "By", cell: orderDate },
    ];
    const stocked = parts.some(({ spares }) => spares?.on_hand != null);
    const why = stocked
      ? ["The stock on hand covers every part that has it set."]
      : ["No stock is given. With a part's count and lead time among its terms, this says what to order."];
    return card(
      { title: "To order", note: "Where the stock on hand falls short." },
      toOrder.length
        ? table({ label: "To order", columns, rows: this.toOrder.of(toOrder), all: toOrder, key: ({ part }) => part })
        : empty(why),
      this.toOrder.controls(toOrder.length),
    );
  }
}

function orderBy({ as_of, horizon_unit, spares }) {
  const { within } = spares.order;
  return within && (as_of ? Date.parse(as_of) + within * LENGTH[horizon_unit] : within);
}

function orderDate(part) {
  const { within } = part.spares.order;
  if (!within) return badge("warn", "Now");
  if (!part.as_of) return `in ${amount(within, part.horizon_unit)}`;
  return [date(orderBy(part)), under(`in ${duration(within * LENGTH[part.horizon_unit])}`)];
}

function orderTotal(toOrder, isLive) {
  const priced = toOrder.filter(({ spares }) => spares.order.cost != null);
  const total = priced.reduce((sum, { spares }) => sum + spares.order.cost, 0);
  const unpriced = toOrder.length - priced.length;
  return [
    priced.length > 0 && `for ${money(Math.round(total * 100) / 100)} in all`,
    unpriced > 0 && `${counted(unpriced, "has", "have")} no price`,
    priced.length > 0 && isLive && html("a", { href: "#/budget?kind=spares" }, "Fit them to a budget"),
  ];
}

function totals(parts, toOrder, { total, overdue }, isLive) {
  const needing = (action) => parts.filter(({ policy, condition }) => policy.action === action && !condition?.sets_dates).length;
  const lacks = (count, what) => count > 0 && `${counted(count, "needs", "need")} ${what}`;
  const [data, costs] = [needing("need_data"), needing("need_costs")];
  const now = toOrder.filter(({ spares }) => !spares.order.within).length;
  const stocked = parts.some(({ spares }) => spares?.on_hand != null);
  return tiles(
    { label: "Overdue", value: number(overdue), notes: ["past the advised age"], tone: overdue ? "bad" : "" },
    { label: "Coming due", value: number(total - overdue), notes: ["within the look-ahead"] },
    {
      label: "Parts to order",
      value: stocked ? number(toOrder.length) : NONE,
      notes: [now ? `${number(now)} to order now` : stocked ? "none to order now" : "no stock is given", ...orderTotal(toOrder, isLive)],
      tone: now ? "warn" : "",
    },
    {
      label: "Parts with advice",
      value: number(parts.length - data - costs),
      unit: `of ${number(parts.length)}`,
      notes: [
        [lacks(data, "data"), lacks(costs, "costs")].filter(Boolean).join(", ") || "none lacks data or costs",
      ],
    },
  );
}

function assetsCard({ assets, more_assets }) {
  const item = (name) => html("li", { "data-key": name }, link("asset", name));
  const note = more_assets && "More match than are shown. Type more of the name.";
  return card({ title: "Assets", note, wide: true }, html("ul.chips", assets.map(item)));
}

function nothing(parts, work) {
  if (parts.length || work?.total || work?.assets?.length) return null;
  const words = work?.pending ? "Searching…" : "No name holds that text. Try a shorter piece of it.";
  return card({ title: "Search", wide: true }, empty(words));
}
