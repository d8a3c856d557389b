// Decides when a screen's data are fetched: at once for the reader, and sparingly for the stream.

const LEAST_REST = 1500;
const REST_PER_WORK = 5; // so a viewer keeps the service busy for a sixth of the time at most

export class Refresher {
  #load;
  #running = null;
  #timer = null;
  #wanted = false;
  #rested = 0;

  /** `load(signal)` does not throw. */
  constructor(load) {
    this.#load = load;
  }

  async now() {
    clearTimeout(this.#timer);
    this.#running?.abort();
    const [running, began] = [new AbortController(), performance.now()];
    [this.#running, this.#timer, this.#wanted] = [running, null, false];
    await this.#load(running.signal);
    if (running.signal.aborted) return;
    const ended = performance.now();
    this.#rested = ended + Math.min(Math.max(LEAST_REST, REST_PER_WORK * (ended - began)), 15_000);
    this.#running = null;
    if (this.#wanted) this.soon();
  }

  soon() {
    this.#wanted = true;
    if (!this.#running) this.#timer ??= setTimeout(() => this.now(), this.#rested - performance.now());
  }
}
