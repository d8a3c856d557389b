// From a file to advice: see how it is read, settle what is in doubt, store it, and give the two costs.

import { costsCard } from "../actions/costs.js";
import { html } from "../dom.js";
import { counted, number } from "../format.js";
import { get } from "../live/api.js";
import { upload } from "../live/upload.js";
import { rights } from "../live/write.js";
import { card, cards, heading, message } from "../views/blocks.js";
import { dropZone } from "../views/drop.js";
import { changesCard, changeTiles, eventsCard, refusedRows, tableCard } from "../views/file-report.js";
import { buttons, problemNote } from "../views/forms.js";
import { merged, questionsCard, readingControls } from "../views/mapping.js";

/** It lives as long as the page, so that a long upload goes on while the planner looks elsewhere. */
export class StartScreen {
  title = "Add records";
  ready = false;
  /** @type {File | null} */
  #file = null;
  /** @type {FileReport | null} */
  #report = null;
  /** The planner's answers for this file. @type {Attributes} */
  #answers = {};
  /** Empty unless the service is at work on the file. */
  #progress = "";
  /** @type {{file?: unknown, costs?: unknown}} */
  #problems = {};
  /** @type {{part: string, revision: number}[]} */
  #uncosted = [];

  /** @param {Hooks} hooks */
  constructor({ redraw, refresh }) {
    this.redraw = redraw;
    this.refresh = refresh;
  }

  concerns() {
    return false;
  }

  /** @param {AbortSignal} signal */
  async load(signal) {
    /** @type {{parts: {part: string, revision: number}[]}} */
    const { parts } = await get("page/uncosted", {}, signal);
    [this.#uncosted, this.ready] = [parts, true];
  }

  /** @param {File} file */
  take(file) {
    if (this.#progress) return;
    [this.#file, this.#report, this.#answers] = [file, null, {}];
    if (file.size <= rights.mostFileBytes) return void this.#send({ check: true });
    const most = `${number(rights.mostFileBytes / 2 ** 20)} MiB`;
    this.#problems = { file: `A file may hold ${most} at most. Split it, or use wearplan send.` };
    this.redraw();
  }

  /** @param {{check?: boolean, amend?: boolean}} options */
  async #send({ check = false, amend = false }) {
    if (this.#progress || !this.#file) return;
    const say = (/** @type {string} */ words) => {
      this.#progress = words;
      this.redraw();
    };
    this.#problems = {};
    say("Sending");
    try {
      this.#report = await upload(this.#file, { check, amend, mapping: this.#answers }, say);
      if (this.#report.stored) await this.load(AbortSignal.timeout(60_000));
    } catch (error) {
      this.#problems = { file: error };
      // The report on show may be for other answers, and must not be stored by mistake.
      if (check) this.#report = null;
    }
    say("");
  }

  /** @type {(piece: Attributes, inForce?: Attributes) => void} */
  #settle = (piece, inForce) => {
    this.#answers = merged(this.#answers, piece, inForce);
    this.#send({ check: true });
  };

  view() {
    if (!rights.mayWrite) return message(this.title, html("p", "This needs the write token."));
    const report = this.#report;
    const note = "You will see how a file is read before anything is stored.";
    return [
      heading({ title: this.title, note }),
      !this.#progress && !report?.stored && dropZone((file) => this.take(file)),
      html(
        "p.banner.progress",
        { role: "status", "data-key": "progress" },
        this.#progress && [html("progress"), `${this.#file?.name}: ${this.#progress}`],
      ),
      problemNote(this.#problems.file),
      report && !report.stored && this.#preview(report),
      report?.stored && stored(report),
      (report?.stored || !this.#file) && this.#lastStep(),
      report?.stored && dropZone((file) => this.take(file)),
    ];
  }

  /** @param {FileReport} report */
  #preview(report) {
    const { problem, questions, tables, mapping, mapping_was_kept } = report;
    const asked = questions.some(({ text }) => text === problem);
    const kept = "Your answers for an earlier file with these headers are used again.";
    return html(
      "fieldset.screen",
      { disabled: Boolean(this.#progress), "data-key": "preview" },
      mapping_was_kept && html("p.banner", kept),
      problem ? !asked && problemNote(problem) : changeTiles(report),
      cards(
        questionsCard(questions, (piece) => this.#settle(piece, mapping)),
        !problem && this.#storeCard(report),
        changesCard(report),
        eventsCard(report),
        tables.map((read) => tableCard(read, readingControls(read, report, this.#settle))),
      ),
    );
  }

  /** @param {FileReport} report */
  #storeCard(report) {
    const { events, terms } = report;
    const [refused, amendable] = [refusedRows(report), events.changed + events.missing > 0];
    const store = (/** @type {string} */ label, /** @type {boolean} */ amend) =>
      html(`button.${amend === amendable ? "primary" : ""}`, { onclick: () => this.#send({ amend }) }, label);
    const doubts = report.tables.flatMap(({ findings }) => findings.filter(({ fate }) => fate === "used"));
    const warnings = [
      refused > 0 && `${counted(refused, "refused row")} would be left out, which may bias the advice.`,
      refused > 0 && events.missing > 0 && "So no stored event will be retracted.",
      !(events.new || terms || amendable) && "All that this file holds is stored already.",
    ];
    return card(
      { title: "Nothing is stored yet", note: warnings.filter(Boolean).join(" "), wide: true },
      doubts.length > 0 &&
        html(
          "ul.notices",
          doubts.map(({ message }) => html("li", message)),
        ),
      buttons(
        amendable && store("Store, with the changes", true),
        store(amendable ? "Store only what is new" : "Store", false),
      ),
    );
  }

  #lastStep() {
    if (this.#uncosted.length) return costsCard(this.#uncosted, this.#problems.costs, this.#saveCosts);
    return this.#report && html("p", html("a", { href: "#/" }, "See the advice"));
  }

  /** @param {() => Promise<unknown>} save */
  #saveCosts = async (save) => {
    try {
      await save();
      [this.#file, this.#report, this.#uncosted, this.#problems] = [null, null, [], {}];
      location.hash = "#/";
    } catch (error) {
      this.#problems = { costs: error };
      this.refresh();
    }
  };
}

/** @param {FileReport} report */
function stored(report) {
  const { name, events, terms } = report;
  const refused = refusedRows(report);
  const sentences = [
    `${name} is stored: ${counted(events.new, "new event")}${terms ? `, and terms for ${counted(terms, "part")}` : ""}.`,
    refused > 0 && `${counted(refused, "row was", "rows were")} left out.`,
    events.rejected > 0 && `${counted(events.rejected, "event was", "events were")} rejected for a taken id.`,
  ];
  return html("p.banner", { role: "status", "data-key": "stored" }, sentences.filter(Boolean).join(" "));
}
