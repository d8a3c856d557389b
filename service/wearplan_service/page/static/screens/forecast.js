// What the coming months or years will bring, under the advice and under present practice.

import { forecastChart } from "../charts/forecast.js";
import { asOf, date } from "../dates.js";
import { html } from "../dom.js";
import { number, range, rounded } from "../format.js";
import { link } from "../links.js";
import { Failure, get } from "../live/api.js";
import { card, cards, empty, heading, tiles } from "../views/blocks.js";
import { choice, field, problemNote, valuesOf } from "../views/forms.js";
import { Pages, table, under } from "../views/table.js";

/** @type {Record<keyof Work, string>} */
const FIGURES = {
  cost: "Cost",
  planned: "Planned jobs",
  failures: "Failures",
  spares: "Spares used",
  spares_cost: "Cost of spares",
};
const POLICIES = /** @type {const} */ ([
  ["advised", "The advice"],
  ["present", "Present practice"],
  ["run_to_failure", "Running to failure"],
]);
const PATIENCE = 1_800_000; // thousands of parts take minutes
const LENGTHS = { month: "Twelve months", quarter: "Four quarters", year: "Five years" };

export class ForecastScreen {
  title = "Forecast";
  ready = false;
  /** @type {Forecast | null} */
  #forecast = null;
  /** @type {{by: string, part?: string, asset?: string}} */
  #question = { by: "month" };
  /** A large fleet's forecast is slow, so it is made again only when asked for. */
  #wanted = true;
  /** @type {unknown} */
  #problem = null;
  /** @type {keyof Work} */
  #figure = "cost";

  /** @param {Hooks} hooks */
  constructor({ redraw, refresh }) {
    this.redraw = redraw;
    this.refresh = refresh;
    this.pages = new Pages(15, redraw);
  }

  concerns() {
    return false;
  }

  /** @param {AbortSignal} signal */
  async load(signal) {
    if (!this.#wanted) return;
    try {
      [this.#forecast, this.#problem] = [await get("v1/forecast", this.#question, signal, PATIENCE), null];
    } catch (error) {
      if (!(error instanceof Failure && [404, 422].includes(error.status))) throw error;
      [this.#forecast, this.#problem] = [null, error];
    }
    [this.#wanted, this.ready] = [false, true];
  }

  /** @param {{by: string, part?: string, asset?: string}} question */
  #ask(question) {
    [this.#question, this.#wanted] = [question, true];
    this.redraw();
    this.refresh();
  }

  view() {
    const forecast = this.#forecast;
    const scope = [forecast?.part, forecast?.asset].filter(Boolean).join(" on ") || "The fleet";
    return [
      heading({ title: this.title, note: forecast && `${scope} · ${asOf(forecast.as_of)}` }),
      this.#filters(),
      problemNote(this.#problem),
      forecast && (forecast.parts.length ? this.#results(forecast) : empty("No part can be forecast yet.")),
      forecast?.notices.length
        ? html(
            "ul.notices",
            { "aria-label": "Notices" },
            forecast.notices.map(({ message }) => html("li", message)),
          )
        : null,
    ];
  }

  #filters() {
    /** @param {SubmitEvent} event */
    const onsubmit = (event) => {
      event.preventDefault();
      this.#ask({ by: this.#question.by, ...valuesOf(/** @type {HTMLFormElement} */ (event.target)) });
    };
    return html(
      "form.card.filters",
      { onsubmit, "aria-busy": `${this.#wanted}`, "data-key": "filters" },
      choice("Show", Object.entries(LENGTHS), this.#question.by, (by) =>
        this.#ask({ ...this.#question, by }),
      ),
      field("Part", "part", { placeholder: "All", maxlength: 200 }),
      field("Asset", "asset", { placeholder: "All", maxlength: 200 }),
      html("button", this.#wanted ? "Working…" : "Forecast"),
    );
  }

  /** @param {Forecast} forecast */
  #results({ periods, total, parts, by }) {
    const known = /** @type {[keyof Work, string][]} */ (Object.entries(FIGURES)).filter(
      ([key]) => total.advised[key],
    );
    const [figure, title] = known.find(([key]) => key === this.#figure) ?? known[0];
    const policies = POLICIES.filter(([key]) => total[key]);
    /** @type {(period: ForecastPeriod, policy: (typeof POLICIES)[number][0]) => Estimate} */
    const of = (period, policy) => /** @type {Estimate} */ (period[policy]?.[figure]);
    const tools = choice("Figure", known, figure, (value) => {
      this.#figure = /** @type {keyof Work} */ (value);
      this.redraw();
    });
    const series = policies.map(([key, name]) => ({ name, figures: periods.map((one) => of(one, key)) }));
    const names = periods.map(({ start }) => periodName(start, by));
    /** @type {Column<ForecastPeriod>[]} */
    const columns = policies.map(([key, name]) => ({
      title: name,
      numeric: true,
      cell: (period) => [number(rounded(of(period, key).estimate)), under(range(of(period, key)))],
    }));
    const sums = policies.map(([key, name]) => ({
      label: `${title}: ${name.toLowerCase()}`,
      value: number(rounded(of(total, key).estimate)),
      notes: [`90% interval: ${range(of(total, key))}`],
    }));
    const span = `From ${date(total.start)} to ${date(total.end)}, starting from today's ages.`;
    return [
      tiles(...sums),
      cards(
        card({ title: "By period", note: span, tools, wide: true }, forecastChart(title, names, series)),
        card(
          { title: "The figures", note: `${title}, with 90% intervals. The CSV has every figure.` },
          table({
            label: "Forecast",
            columns: [{ title: "From", cell: ({ start }) => date(start) }, ...columns],
            rows: periods,
          }),
        ),
        this.#partsCard(parts, figure === "spares_cost" ? "spares" : figure),
      ),
    ];
  }

  /** @type {(parts: PartWork[], figure: Exclude<keyof Work, "spares_cost">) => Content} */
  #partsCard = (parts, figure) => {
    const all = [...parts].sort((a, b) => (b[figure] ?? 0) - (a[figure] ?? 0));
    /** @type {Column<PartWork>[]} */
    const columns = /** @type {const} */ (["planned", "failures", "cost"]).map((key) => ({
      title: FIGURES[key],
      numeric: true,
      cell: (one) => number(rounded(one[key])),
    }));
    return card(
      { title: "By part", note: "Means over all the periods, under the advice." },
      table({
        label: "Forecast by part",
        columns: [{ title: "Part", cell: ({ part }) => link("part", part) }, ...columns],
        rows: this.pages.of(all),
        all,
      }),
      this.pages.controls(all.length),
    );
  };
}

/**
 * @param {string | null} start
 * @param {string} by
 */
function periodName(start, by) {
  const [, month, year] = date(start).split(" ");
  return by === "year" && month === "Jan" ? year : `${month} ${year}`;
}
