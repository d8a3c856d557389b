// One part: its advice, the pictures behind it, its history and its units in service.

import { recordColumn } from "../actions/events.js";
import { keepButton, loadTerms, termsCard } from "../actions/terms.js";
import { ageHistoryChart, stockHistoryChart } from "../charts/history.js";
import { asOf, moment } from "../dates.js";
import { html } from "../dom.js";
import { counted } from "../format.js";
import { get } from "../live/api.js";
import { everyRow } from "../live/lists.js";
import { basis, verdict } from "../views/advice.js";
import { BadActors } from "../views/bad-actors.js";
import { backToFleet, card, cards, empty, heading } from "../views/blocks.js";
import { factorCards } from "../views/factors.js";
import { figuresCard } from "../views/figures.js";
import { Lives } from "../views/lives.js";
import { ownAgeNote } from "../views/own-age.js";
import { pictures } from "../views/pictures.js";
import { ASSET, placeKey, unitColumns } from "../views/positions.js";
import { conditionCard } from "../views/signals.js";
import { Pages, table } from "../views/table.js";
import { termsOf, valueAt } from "../views/term-fields.js";
import { trialForm } from "../views/trial.js";

export class PartScreen {
  #part = null;
  #units = null;
  #inForce = null;
  /** The terms being tried, by key, and the saved value that each had when it was first tried. */
  #tried = {};
  #savedThen = {};
  #ownAge = null;
  #busy = false;
  #problem = null;

  constructor({ redraw, refresh }, name) {
    this.title = name;
    this.pages = new Pages(10, refresh, "units");
    this.badActors = new BadActors(redraw, name);
    this.lives = new Lives(name, redraw);
    this.apply = (tried, ownAge) => {
      const saved = (key) => valueAt(this.#inForce, key);
      const costs = ["cost_planned", "cost_failure"];
      const halfCosted = costs.some((key) => key in tried) && costs.some((key) => !(key in tried || saved(key)));
      this.#problem = halfCosted && !saved("cost_test") ? "Give both costs, or neither." : null;
      if (!this.#problem) {
        const then = (key) => [key, key in this.#tried ? this.#savedThen[key] : saved(key)];
        this.#savedThen = Object.fromEntries(Object.keys(tried).map(then));
        [this.#tried, this.#ownAge, this.#busy] = [tried, ownAge, true];
      }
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
    const page = { part: this.title, ...this.pages.wanted };
    [this.#part, this.#units, this.#inForce] = await Promise.all([
      this.#solved(signal),
      get("v1/positions", page, signal),
      loadTerms(this.title, signal),
      this.badActors.load(signal),
    ]);
    const { history, saved } = this.#part;
    this.lives.follow(JSON.stringify([history.at(-1)?.revision, saved.advised.evidence]));
    this.#busy = false;
    if (this.pages.fit(this.#units.total)) await this.load(signal);
  }

  async #solved(signal) {
    try {
      return await get("page/part", { name: this.title, tried: JSON.stringify(this.#tried), own_age: this.#ownAge }, signal);
    } catch (error) {
      if (error.status !== 422 || !(this.#ownAge || Object.keys(this.#tried).length)) throw error;
      [this.#tried, this.#ownAge, this.#problem] = [{}, null, error];
      return this.#solved(signal);
    }
  }

  view() {
    const { saved, trial, history, as_of, own_age } = this.#part;
    const plan = trial ?? saved;
    const terms = termsOf(saved.advised, this.#inForce);
    const asSeen = terms.map((term) => (term.key in this.#tried ? { ...term, value: this.#savedThen[term.key] } : term));
    const form = {
      terms,
      advised: saved.advised,
      tried: this.#tried,
      ownAge: this.#ownAge,
      busy: this.#busy,
      problem: this.#problem,
      apply: this.apply,
      keep: trial && keepButton(this.title, this.#tried, asSeen, () => this.apply({})),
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
      ownAgeNote(own_age, plan.advised),
      cards(
        conditionCard(saved.advised),
        pictures(plan, { savedAge: trial && saved.advised.policy.age }),
        factorCards(saved.advised.factors),
        this.badActors.card(),
        historyCard(history, saved.advised.unit, onSavedTerms),
        figuresCard(plan),
        termsCard(saved.advised, this.#inForce),
        this.#unitsCard(onSavedTerms),
        this.lives.card(saved.advised.unit),
      ),
    ];
  }

  #unitsCard(remark) {
    const { positions: rows, total } = this.#units;
    const columns = [ASSET, ...unitColumns(rows), recordColumn()];
    const all = () => everyRow("v1/positions", { part: this.title, limit: 5000 }, "positions");
    return card(
      {
        title: "Units in service",
        note: `The chance of failing is for a unit left in place.${remark}`,
        wide: true,
      },
      total
        ? table({ label: "Units in service", columns, rows, key: placeKey, all })
        : empty("No unit is in service."),
      this.pages.controls(total),
    );
  }
}

function historyCard(history, unit, remark) {
  const about = { title: "How the advice has moved", wide: true };
  const has = (field) => history.length > 1 && history.some((one) => one[field] != null);
  const since = moment(history[0]?.as_of);
  if (!has("age") && !has("stock")) return card({ ...about, note: `It has not moved since ${since}.` });
  const charts = [has("age") && ageHistoryChart(history, unit), has("stock") && stockHistoryChart(history)];
  return card(
    { ...about, note: `${counted(history.length, "revision")} since ${since}.${remark}` },
    html(
      "div.side-by-side",
      charts.filter(Boolean).map((chart) => html("div", chart)),
    ),
  );
}
