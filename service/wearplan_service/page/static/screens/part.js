// One part: its advice, the pictures behind it, its history and its units in service.

import { ageHistoryChart, stockHistoryChart } from "../charts/history.js";
import { asOf, moment } from "../dates.js";
import { html } from "../dom.js";
import { counted } from "../format.js";
import { get } from "../live/api.js";
import { basis, figuresCard, verdict } from "../views/advice.js";
import { backToFleet, card, cards, empty, heading } from "../views/blocks.js";
import { pictures } from "../views/pictures.js";
import { AGE, ASSET, DUE, placeKey, RISK, useColumn, WINDOW } from "../views/positions.js";
import { Pages, table } from "../views/table.js";
import { trialForm } from "../views/trial.js";

export class PartScreen {
  #part = null;
  #units = null;
  /** The terms being tried, if any. */
  #terms = null;
  #busy = false;
  #problem = null;

  constructor({ redraw, refresh }, name) {
    this.title = name;
    this.pages = new Pages(10, refresh);
    this.apply = (terms) => {
      const halfCosted = terms && "cost_planned" in terms !== "cost_failure" in terms;
      this.#problem = halfCosted ? "Give both costs, or neither." : null;
      if (!halfCosted) [this.#terms, this.#busy] = [terms, true];
      redraw();
      refresh();
    };
  }

  get ready() {
    return Boolean(this.#part);
  }

  concerns({ part }) {
    return part === this.title;
  }

  async load(signal) {
    const page = { part: this.title, offset: this.pages.offset, limit: this.pages.size };
    [this.#part, this.#units] = await Promise.all([this.#solved(signal), get("v1/positions", page, signal)]);
    this.#busy = false;
    if (this.pages.fit(this.#units.total)) await this.load(signal);
  }

  async #solved(signal) {
    try {
      return await get("page/part", { name: this.title, ...this.#terms }, signal);
    } catch (error) {
      if (error.status !== 422 || !this.#terms) throw error;
      [this.#terms, this.#problem] = [null, error.message];
      return this.#solved(signal);
    }
  }

  view() {
    const { saved, trial, history, as_of } = this.#part;
    const plan = trial ?? saved;
    const form = {
      saved,
      trying: Boolean(trial),
      busy: this.#busy,
      problem: this.#problem,
      apply: this.apply,
    };
    const onSavedTerms = trial ? " On the saved terms." : "";
    return [
      heading({ trail: backToFleet("Part"), title: this.title, note: `${basis(plan)} · ${asOf(as_of)}` }),
      trial &&
        html(
          "p.banner.trying",
          { role: "status" },
          "This is a what-if. The published advice has not changed.",
        ),
      verdict(plan, trial && saved),
      saved.advised.policy.action !== "need_data" && trialForm(form),
      cards(
        pictures(plan, { savedAge: trial && saved.advised.policy.age }),
        figuresCard(plan),
        historyCard(history, saved.advised.unit, onSavedTerms),
        this.#unitsCard(onSavedTerms),
      ),
    ];
  }

  #unitsCard(remark) {
    const { positions: rows, total } = this.#units;
    const columns = [ASSET, AGE, useColumn(rows), RISK, DUE, WINDOW];
    return card(
      {
        title: "Units in service",
        note: `The oldest first. The chance of failing is for a unit left in place.${remark}`,
        wide: true,
      },
      total
        ? table({ label: "Units in service", columns, rows, key: placeKey })
        : empty("No unit is in service."),
      this.pages.controls(total),
    );
  }
}

function historyCard(history, unit, remark) {
  const title = "How the advice has moved";
  const since = moment(history[0]?.as_of);
  const charts = history.length > 1 && [
    history.some(({ age }) => age != null) && ageHistoryChart(history, unit),
    history.some(({ stock }) => stock != null) && stockHistoryChart(history),
  ];
  if (!charts || !charts.some(Boolean)) {
    return card({ title }, empty(`It has not moved since it was first published, as of ${since}.`));
  }
  return card({ title, note: `${counted(history.length, "revision")} since ${since}.${remark}` }, charts);
}
