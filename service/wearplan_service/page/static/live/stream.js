// Follows the service's server-sent events. EventSource cannot send a token, so this reads them itself.

import { request } from "./api.js";
import { linesOf } from "./long-work.js";

const SILENCE = 45_000; // the service speaks at least every 15 s
const [FIRST_WAIT, LONGEST_WAIT] = [1000, 15_000];

export class Stream {
  #connection = null;
  #timer;
  #wait = FIRST_WAIT;

  /** Nothing is resumed: after `opened`, the listener must take all that it holds as out of date. */
  constructor({ opened, closed, heard }) {
    Object.assign(this, { opened, closed, heard });
  }

  async start() {
    this.stop();
    const connection = new AbortController();
    this.#connection = connection;
    try {
      await this.#listen(connection);
    } catch {
      // Whatever the cause, the remedy is to connect again. The screen's own requests report it.
    }
    if (this.#connection !== connection) return;
    this.stop();
    this.#timer = setTimeout(() => this.start(), this.#wait);
    this.#wait = Math.min(2 * this.#wait, LONGEST_WAIT);
    this.closed();
  }

  stop() {
    clearTimeout(this.#timer);
    this.#connection?.abort();
    this.#connection = null;
  }

  async #listen(connection) {
    const alive = () => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => connection.abort(), SILENCE);
    };
    alive();
    const response = await request("v1/stream", { after: "now" }, connection.signal);
    this.#wait = FIRST_WAIT;
    this.opened();
    let kind = null;
    for await (const line of linesOf(response)) {
      alive();
      if (line.startsWith("event: ")) kind = line.slice("event: ".length);
      if (kind === "reset") return; // it fell behind, and a fresh start is lighter than the snapshot
      const isWanted = kind === "recommendation" || kind === "due";
      if (isWanted && line.startsWith("data: ")) this.heard(kind, JSON.parse(line.slice("data: ".length)));
    }
  }
}
