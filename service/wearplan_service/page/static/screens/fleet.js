// The first screen. It lives as long as the page, so that coming back need not fetch every part again.

import { recordColumn } from "../actions/events.js";
import { asOf } from "../dates.js";
import { html } from "../dom.js";
import { counted } from "../format.js";
import { get } from "../live/api.js";
import { Catalogue } from "../live/catalogue.js";
import { everyDue } from "../live/lists.js";
import { rights } from "../live/write.js";
import { BadActors } from "../views/bad-actors.js";
import { cards, code, heading, message } from "../views/blocks.js";
import { dropZone } from "../views/drop.js";
import { Overview } from "../views/overview.js";

const EXAMPLE = `{"asset": "pump-7", "part": "seal", "type": "failed", "time": "2026-03-01T10:00:00Z"}`;

export class FleetScreen {
  title = "Fleet";
  catalogue = new Catalogue();
  #work = null;

  constructor({ redraw, refresh, upload }) {
    this.redraw = redraw;
    this.upload = upload;
    this.badActors = new BadActors(redraw);
    this.overview = new Overview({ partsAPage: 25, dueAPage: 5, redraw, fetchDue: refresh, everyDue, recordColumn });
  }

  get ready() {
    return Boolean(this.#work && this.catalogue.started);
  }

  concerns() {
    return true;
  }

  async load(signal) {
    await Promise.all([this.#loadWork(signal), this.catalogue.load(this.redraw), this.badActors.load(signal)]);
  }

  async #loadWork(signal) {
    const { text, due } = this.overview;
    this.#work = { text, ...(await get("page/due", { text, ...due.wanted }, signal)) };
    if (due.fit(this.#work.total)) await this.#loadWork(signal);
    this.redraw();
  }

  view() {
    const { parts, complete } = this.catalogue;
    if (!parts.length && complete) return noEvents(this.upload);
    const { text } = this.overview;
    // Until the answer to a new search comes, what is due must not pass for its result.
    const work = this.#work.text === text ? this.#work : text ? { pending: true } : null;
    const count = `${counted(parts.length, "part")}${complete ? "" : " so far…"}`;
    return [
      heading({ title: "Fleet", note: `${count} · ${asOf(this.#work.as_of)}` }, this.overview.searchBox()),
      this.overview.view(parts, work),
      !text && cards(this.badActors.card()),
    ];
  }
}

function noEvents(upload) {
  const address = new URL(".", location.href).href.replace(/\/$/, "");
  return message(
    "No events yet",
    html("p", "Advice appears here as soon as the first records arrive."),
    rights.mayWrite && dropZone(upload),
    html("p", "From a terminal, send a work-order export or an event log:"),
    html("pre", `wearplan send records.csv --url ${address}`),
    html("p", "Or post events to ", code("/v1/events"), " as they happen:"),
    html("pre", EXAMPLE),
    html("p", "To look around first, ", code("wearplan demo"), " starts a service with example data."),
  );
}
