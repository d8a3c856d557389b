// What the coming months or years will bring, under the advice and under present practice.

import { forecastChart } from "../charts/forecast.js";
import { asOf, date } from "../dates.js";
import { html } from "../dom.js";
import { number, range, rounded } from "../format.js";
import { link } from "../links.js";
import { Failure, get } from "../live/api.js";
import { getWithProgress } from "../live/long-work.js";
import { card, cards, empty, heading, tiles } from "../views/blocks.js";
import { choose, chosen } from "../views/choices.js";
import { choice, field, problemNote, valuesOf } from "../views/forms.js";
import { lastDay, periodName, startsFor } from "../views/periods.js";
import { progressNote } from "../views/progress.js";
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
const LENGTHS = { month: "Twelve months", quarter: "Four quarters", year: "Five years" };

export class ForecastScreen {
  title = "Forecast";
  ready = false;
  /** @type {Forecast | null} */
  #forecast = null;
  /** A large fleet's forecast is slow, so it is made again only when asked for. */
  #wanted = true;
  /** @type {Progress | null} */
  #progress = null;
  /** @type {unknown} */
  #problem = null;
  #today = "";

  /** @param {Hooks} hooks */
  constructor({ redraw, refresh }) {
    this.redraw = redraw;
    this.refresh = refresh;
    this.pages = new Pages(15, redraw, "parts");
  }

  concerns() {
    return false;
  }

  get #question() {
    const [start, part, asset] = ["start", "part", "asset"].map((name) => chosen(name) || undefined);
    return { by: chosen("by", "month", Object.keys(LENGTHS)), start, part, asset };
  }

  /** @param {AbortSignal} signal */
  async load(signal) {
    if (!this.#wanted) return;
    /** @type {{as_of: string}} */
    const { as_of } = await get("page/session", {}, signal);
    const onProgress = (/** @type {Progress} */ progress) => {
      [this.#progress, this.ready] = [progress, true];
      this.redraw();
    };
    this.#today = as_of;
    try {
      this.#forecast = await getWithProgress("v1/forecast", this.#question, signal, onProgress);
      this.#problem = null;
    } catch (error) {
      if (!(error instanceof Failure && [404, 422].includes(error.status))) throw error;
      [this.#forecast, this.#problem] = [null, error];
    } finally {
      this.#progress = null;
    }
    [this.#wanted, this.ready] = [false, true];
  }

  /** @param {Record<string, string>} changes */
  #ask(changes) {
    const form = /** @type {HTMLFormElement} */ (document.querySelector("form.filters"));
    choose({ part: "", asset: "", ...valuesOf(form), ...changes });
    // The last answer must not pass for that of the new question.
    [this.#forecast, this.#wanted] = [null, true];
    this.redraw();
    this.refresh();
  }

  view() {
    const forecast = this.#forecast;
    return [
      heading({ title: this.title, note: forecast && `${scopeOf(forecast)} · ${asOf(forecast.as_of)}` }),
      this.#filters(),
      progressNote(this.#progress),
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
    const { by, start = "", part, asset } = this.#question;
    const onsubmit = (/** @type {SubmitEvent} */ event) => {
      event.preventDefault();
      this.#ask({});
    };
    return html(
      "form.card.filters",
      { onsubmit, "aria-busy": `${this.#wanted}`, "data-key": "filters" },
      choice("Show", Object.entries(LENGTHS), by, (by) =>
        this.#ask({ by, start: startsFor(by, this.#today).some(([day]) => day === start) ? start : "" }),
      ),
      choice("Start", startsFor(by, this.#today, start), start, (start) => this.#ask({ start })),
      field("Part", "part", { placeholder: "All", maxlength: 200, value: part }),
      field("Asset", "asset", { placeholder: "All", maxlength: 200, value: asset }),
      html("button", this.#wanted ? "Working…" : "Forecast"),
    );
  }

  /** @param {Forecast} forecast */
  #results(forecast) {
    const { periods, total } = forecast;
    const known = /** @type {[keyof Work, string][]} */ (Object.entries(FIGURES)).filter(
      ([key]) => total.advised[key],
    );
    const [figure, title] = known.find(([key]) => key === chosen("figure")) ?? known[0];
    const policies = POLICIES.filter(([key]) => total[key]);
    /** @type {(period: ForecastPeriod, policy: (typeof POLICIES)[number][0]) => Estimate} */
    const of = (period, policy) => /** @type {Estimate} */ (period[policy]?.[figure]);
    const tools = choice("Figure", known, figure, (value) => {
      choose({ figure: value });
      this.redraw();
    });
    const series = policies.map(([key, name]) => ({ name, figures: periods.map((one) => of(one, key)) }));
    const names = periods.map((period) => periodName(period, true));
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
    const tests = total.advised.tests
      ? ` The advice has ${number(total.advised.tests)} tests or inspections.`
      : "";
    const span = `From ${date(total.start)} to ${lastDay(total)}, starting from today's ages.${tests}`;
    return [
      tiles(...sums),
      cards(
        card({ title: "By period", note: span, tools, wide: true }, forecastChart(title, names, series)),
        card(
          { title: "The figures", note: `${title}, with 90% intervals. The CSV has every figure.` },
          table({
            label: "Forecast",
            columns: [{ title: "Period", cell: (period) => periodName(period) }, ...columns],
            rows: periods,
            all: rowsOf(forecast),
          }),
        ),
        this.#partsCard(forecast, figure === "spares_cost" ? "spares" : figure),
      ),
    ];
  }

  /** @type {(forecast: Forecast, figure: Exclude<keyof Work, "spares_cost">) => Content} */
  #partsCard = (forecast, figure) => {
    const all = forecast.parts.toSorted((a, b) => (b[figure] ?? 0) - (a[figure] ?? 0));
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
        all: all.map((part) => ({ ...part, policy: "advised", ...coverOf(forecast, forecast.total) })),
      }),
      this.pages.controls(all.length),
    );
  };
}

/** @param {Forecast} forecast */
function scopeOf({ part, asset }) {
  return [part, asset].filter(Boolean).join(" on ") || "The fleet";
}

/**
 * What a row of a download covers.
 * @param {Forecast} forecast
 * @param {ForecastPeriod} period
 */
function coverOf(forecast, { start, end }) {
  const notices = forecast.notices.map(({ message }) => message).join(" ");
  return { start, end, covers: scopeOf(forecast), as_of: forecast.as_of, notices };
}

/**
 * A row for each policy and period, and one for each policy's total.
 * @param {Forecast} forecast
 */
function rowsOf(forecast) {
  return POLICIES.filter(([policy]) => forecast.total[policy]).flatMap(([policy]) =>
    [...forecast.periods, forecast.total].map((period) => ({
      period: period === forecast.total ? "total" : periodName(period),
      policy,
      ...period[policy],
      ...coverOf(forecast, period),
    })),
  );
}
