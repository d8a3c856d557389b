// Every part in brief, held in the browser so that searching and sorting need no request.

import { byName } from "../format.js";
import { get } from "./api.js";

export class Catalogue {
  started = false;
  complete = false;
  #parts = new Map();
  #names = null;
  #outdated = true;
  #loading = null;
  #heardMeanwhile = new Map();

  /** In order of name. */
  get parts() {
    this.#names ??= [...this.#parts.keys()].sort(byName);
    return this.#names.map((name) => this.#parts.get(name));
  }

  outdate() {
    this.#outdated = true;
  }

  take(advised) {
    if (this.#loading) this.#heardMeanwhile.set(advised.part, advised);
    // A part whose events were all retracted is published once more, and is then no longer listed.
    if (!Object.values(advised.evidence).some(Boolean)) this.outdate();
    const held = this.#parts.get(advised.part);
    if (!held) this.#names = null;
    if (!(held?.revision > advised.revision)) this.#parts.set(advised.part, advised);
  }

  /** Does nothing if it is up to date. The first load calls `progress` after each page. */
  async load(progress) {
    await this.#loading;
    if (this.#outdated) this.#loading ??= this.#fetch(progress).finally(() => (this.#loading = null));
    await this.#loading;
  }

  async #fetch(progress) {
    const fresh = new Map();
    this.#outdated = false;
    try {
      let after = null;
      do {
        const page = await get("page/parts", { after });
        for (const advised of page.parts) fresh.set(advised.part, advised);
        after = page.next;
        if (!after || !this.complete) this.#adopt(fresh, !after, progress);
      } while (after);
    } catch (error) {
      this.outdate();
      throw error;
    }
  }

  #adopt(fresh, complete, progress) {
    for (const [name, heard] of this.#heardMeanwhile) {
      if (!(fresh.get(name)?.revision >= heard.revision)) fresh.set(name, heard);
    }
    this.#heardMeanwhile.clear();
    [this.#parts, this.#names, this.started, this.complete] = [fresh, null, true, complete];
    progress();
  }
}
