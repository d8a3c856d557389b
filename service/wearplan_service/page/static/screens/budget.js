// The units to renew, or the spares to buy, for an amount of money.

import { budgetChart } from "../charts/budget.js";
import { html } from "../dom.js";
import { counted, money, number, rounded } from "../format.js";
import { link } from "../links.js";
import { Failure } from "../live/api.js";
import { getWithProgress } from "../live/long-work.js";
import { card, cards, empty, heading, tiles } from "../views/blocks.js";
import { choose, chosen } from "../views/choices.js";
import { choice, numberField, problemNote, valuesOf } from "../views/forms.js";
import { progressNote } from "../views/progress.js";
import { Pages, table, under } from "../views/table.js";

/** @typedef {Budget["items"][number]} Item */

const estimate = (/** @type {number} */ value) => number(rounded(Number(value.toFixed(3))));
const cents = (/** @type {number} */ value) => money(Number(value.toFixed(2)));

/** @type {(title: string, figure: (item: Item) => string) => Column<Item>} */
const numeric = (title, figure) => ({ title, numeric: true, cell: figure });

/** @type {Record<string, {words: string, events: string, list: string, noun: string, columns: Column<Item>[]}>} */
const KINDS = {
  renewals: {
    words: "Renewals",
    events: "Failures",
    list: "Units to renew",
    noun: "unit",
    columns: [
      { title: "Asset", cell: ({ asset }) => link("asset", asset) },
      { title: "Part", cell: ({ part, position }) => [link("part", part), position && under(position)] },
      numeric("Failures if kept", (item) => estimate(item.failures_before)),
      numeric("If renewed", (item) => estimate(item.failures_after)),
    ],
  },
  spares: {
    words: "Spares",
    events: "Shortages",
    list: "Spares to buy",
    noun: "part",
    columns: [
      { title: "Part", cell: ({ part }) => link("part", part) },
      numeric("In stock", (item) => number(item.stock)),
      numeric("Buy", (item) => number(item.quantity)),
      numeric("Shortages now", (item) => estimate(item.shortage_before)),
      numeric("Afterwards", (item) => estimate(item.shortage_after)),
    ],
  },
};

const chosenKind = () => chosen("kind", "renewals", Object.keys(KINDS));

export class BudgetScreen {
  title = "Budget";
  ready = true;
  /** @type {{kind: string, budget: Budget} | null} */
  #answer = null;
  /** A large fleet's budget is slow, so it is worked out only when asked for. */
  #wanted = true;
  /** @type {Progress | null} */
  #progress = null;
  /** @type {unknown} */
  #problem = null;

  /** @param {Hooks} hooks */
  constructor({ redraw, refresh }) {
    this.redraw = redraw;
    this.refresh = refresh;
    this.pages = new Pages(15, redraw, "items");
  }

  concerns() {
    return false;
  }

  /** @param {AbortSignal} signal */
  async load(signal) {
    const [kind, amount] = [chosenKind(), chosen("amount")];
    if (!this.#wanted || !amount) return;
    const onProgress = (/** @type {Progress} */ progress) => {
      this.#progress = progress;
      this.redraw();
    };
    try {
      /** @type {Budget} */
      const budget = await getWithProgress(`v1/budget/${kind}`, { amount }, signal, onProgress);
      [this.#answer, this.#problem] = [{ kind, budget }, null];
    } catch (error) {
      if (!(error instanceof Failure && error.status === 422)) throw error;
      [this.#answer, this.#problem] = [null, "The amount must be a sum of money, of zero or more."];
    } finally {
      this.#progress = null;
    }
    this.#wanted = false;
  }

  /** @param {Record<string, string>} changes */
  #ask(changes) {
    choose(changes);
    [this.#answer, this.#wanted, this.pages.offset] = [null, true, 0];
    this.redraw();
    this.refresh();
  }

  view() {
    const notices = this.#answer?.budget.notices.map(({ message }) => html("li", message)) ?? [];
    return [
      heading({ title: this.title, note: "The best use of an amount, within each part's horizon." }),
      this.#form(),
      progressNote(this.#progress),
      problemNote(this.#problem),
      !chosen("amount") && empty("Give an amount, to see what it buys and what that avoids."),
      this.#answer && this.#results(this.#answer.kind, this.#answer.budget),
      notices.length > 0 && html("ul.notices", { "aria-label": "Notices" }, notices),
    ];
  }

  #form() {
    /** @param {SubmitEvent} event */
    const onsubmit = (event) => {
      event.preventDefault();
      this.#ask(valuesOf(/** @type {HTMLFormElement} */ (event.target)));
    };
    /** @type {[string, string][]} */
    const kinds = Object.entries(KINDS).map(([kind, { words }]) => [kind, words]);
    return html(
      "form.card.filters",
      { onsubmit, "data-key": "filters" },
      choice("Spend on", kinds, chosenKind(), (kind) => this.#ask({ kind })),
      numberField("Amount", "amount", { required: true, value: chosen("amount") }),
      html("button", "Choose"),
    );
  }

  /** @type {(kind: string, budget: Budget) => Content} */
  #results = (kind, budget) => {
    const { events, list, noun, columns } = KINDS[kind];
    if (budget.curve.length < 2) return empty("There is nothing that money would help with.");
    const moneyColumns = [
      numeric("Cost", (item) => cents(item.cost)),
      numeric("Cost avoided", (item) => estimate(item.cost_avoided)),
    ];
    const { items } = budget;
    const rows = this.pages.of(items);
    return [
      tiles(
        { label: "To spend", value: cents(budget.spent), notes: [`On ${counted(items.length, noun)}`] },
        {
          label: `${events} avoided`,
          value: estimate(budget.avoided),
          notes: [`Of ${estimate(budget.expected)} expected if nothing is spent`],
        },
        {
          label: "Cost avoided",
          value: estimate(budget.cost_avoided),
          notes: [`Of ${estimate(budget.cost_expected)}`],
        },
      ),
      cards(
        card({ title: "What other sums would buy", wide: true }, budgetChart(budget, events)),
        card(
          { title: list, note: "Those that avoid the most for their money come first.", wide: true },
          items.length
            ? table({ label: list, columns: [...columns, ...moneyColumns], rows, all: items })
            : empty("The amount is too small for anything that would help."),
          this.pages.controls(items.length),
        ),
      ),
    ];
  };
}
