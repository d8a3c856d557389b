// The table of the positions that fail far more than they should.

import { number } from "../format.js";
import { get } from "../live/api.js";
import { card } from "./blocks.js";
import { twoFigures } from "./own-risk.js";
import { ASSET, PART, placeKey } from "./positions.js";
import { Pages, table } from "./table.js";

/** Those of one part, or of all. */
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
      { title: "Risk", numeric: true, cell: ({ frailty }) => `${twoFigures(frailty)} × usual` },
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
