// What sets units apart: each attribute's effect, the positions that fail too often, and a unit's own risk.

import { factorChart } from "../charts/factors.js";
import { html } from "../dom.js";
import { amount, NONE, number, range, rounded } from "../format.js";
import { get } from "../live/api.js";
import { badge, card } from "./blocks.js";
import { ASSET, PART, placeKey } from "./positions.js";
import { Pages, table, under } from "./table.js";

/**
 * A card for each attribute, with those that matter first.
 * @param {Factor[]} factors
 */
export function factorCards(factors = []) {
  const ranked = factors.toSorted((one, other) => Number(other.matters) - Number(one.matters));
  return ranked.map((factor) => {
    const note = factor.matters
      ? "It sets each unit's own risk. Shown with its 90% interval."
      : "This may well be chance, so no unit's risk depends on it.";
    const tools = factor.matters ? badge("info", "Matters") : badge("quiet", "Not used");
    return card({ title: `Effect of ${factor.name}`, note, tools }, factorChart(factor));
  });
}

/** The positions of one part, or of all, that fail far more than they should. */
export class BadActors {
  /** @type {BadActor[]} */
  #actors = [];

  /**
   * @param {() => void} redraw
   * @param {string} [part]
   */
  constructor(redraw, part) {
    this.part = part;
    this.pages = new Pages(10, redraw, "bad-actors");
  }

  /** @param {AbortSignal} signal */
  async load(signal) {
    /** @type {{positions: BadActor[]}} */
    const { positions } = await get("page/bad-actors", { part: this.part }, signal);
    this.#actors = positions;
    this.pages.fit(positions.length);
  }

  card() {
    const all = this.#actors;
    if (!all.length) return null;
    /** @type {(Column<BadActor> | false)[]} */
    const columns = [
      ASSET,
      !this.part && PART,
      { title: "Failures", numeric: true, cell: ({ failures }) => number(failures) },
      { title: "Usual", numeric: true, cell: ({ expected }) => twoFigures(expected) },
      { title: "Risk", numeric: true, cell: ({ relative_risk }) => times(relative_risk) },
    ];
    const note =
      "These positions fail far more often than their age, size and attributes explain. " +
      "Look for a cause there, such as misalignment or dirt.";
    return card(
      { title: "Bad actors", note, wide: true },
      table({ label: "Bad actors", columns, rows: this.pages.of(all), key: placeKey, all }),
      this.pages.controls(all.length),
    );
  }
}

/** @typedef {{relative_risk?: number, why?: string, life_left?: Effect, unit: string}} OwnRisk */

/**
 * The columns of a unit's own risk, where some row has one.
 * @param {OwnRisk[]} rows
 * @returns {(Column<OwnRisk> | false)[]}
 */
export function riskColumns(rows) {
  const differ = rows.some(({ relative_risk }) => Math.abs((relative_risk ?? 1) - 1) > 0.05);
  return [differ && { title: "Own risk", cell: ownRisk }, differ && { title: "Life left", minor: true, cell: lifeLeft }];
}

/** @param {OwnRisk} due */
function ownRisk({ relative_risk, why = "" }) {
  if (relative_risk == null) return NONE;
  // The sentence begins with the figure that stands above it.
  const cause = why.slice(why.indexOf(": ") + 1).trim();
  return [times(relative_risk), under(html("span.prose", cause.charAt(0).toUpperCase() + cause.slice(1)))];
}

/** @param {OwnRisk} due */
function lifeLeft({ life_left, unit }) {
  return life_left ? [amount(rounded(life_left.estimate), unit), under(range(life_left))] : NONE;
}

/** @param {number} ratio */
function times(ratio) {
  return `${twoFigures(ratio)} × average`;
}

/** @param {number} value */
function twoFigures(value) {
  return number(Number(value.toPrecision(2)));
}
