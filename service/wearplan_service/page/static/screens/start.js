// From files to advice: see how each is read, settle what is in doubt, store it, and give the two costs.

import { costsCard } from "../actions/costs.js";
import { siteButton } from "../actions/site.js";
import { html } from "../dom.js";
import { counted, number } from "../format.js";
import { get } from "../live/api.js";
import { undoImport, upload } from "../live/upload.js";
import { rights } from "../live/write.js";
import { answersCard } from "../views/answers.js";
import { card, cards, heading } from "../views/blocks.js";
import { dropZone } from "../views/drop.js";
import {
  changes,
  changesCard,
  changeTiles,
  eventsCard,
  refusedRows,
  tableCard,
} from "../views/file-report.js";
import { button, buttons, openDialog, problemNote } from "../views/forms.js";
import { dayOf, importsCard, replacementFields } from "../views/imports.js";
import { lifeTableAdvice } from "../views/life-table.js";
import { merged, questionsCard, readingControls } from "../views/mapping.js";
import { Pages } from "../views/table.js";

const POLL = 1500;
const MOST_BESIDE = 10;

/** It lives as long as the page, so that a long upload goes on while the planner looks elsewhere. */
export class StartScreen {
  title = "Add records";
  ready = false;
  /** Those still to be stored. The first is on show. @type {File[]} */
  #files = [];
  /** All those of this drop. @type {File[]} */
  #dropped = [];
  /** @type {ImportReport | null} */
  #report = null;
  /** The planner's answers for this file. @type {Attributes} */
  #answers = {};
  /** Null until the planner chooses, while the service proposes. @type {Replacement | null} */
  #replacement = null;
  /** For a table of ages. @type {Record<string, string>} */
  #costs = {};
  /** The reports on the files of this drop that are stored. @type {ImportReport[]} */
  #stored = [];
  /** Empty unless the service is at work for this page. */
  #progress = "";
  /** @type {{file?: unknown, costs?: unknown}} */
  #problems = {};
  /** @type {{part: string, revision: number}[]} */
  #uncosted = [];
  /** @type {{imports: Import[], busy: boolean}} */
  #listing = { imports: [], busy: false };
  #zone = "";
  #pages = new Pages(10, () => this.redraw());
  #poll = 0;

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
    this.#listing = await get("v1/imports", {}, signal);
    /** @type {{parts: {part: string, revision: number}[], zone: string}} */
    const { parts, zone } = await get("page/uncosted", {}, signal);
    const isOtherZone = this.#report && zone !== this.#zone;
    [this.#uncosted, this.#zone, this.ready] = [parts, zone, true];
    clearTimeout(this.#poll);
    if (this.#isStoring()) this.#poll = setTimeout(this.refresh, POLL);
    if (isOtherZone) this.#check();
  }

  #isStoring() {
    return this.#listing.busy || this.#listing.imports.some(({ state }) => state === "unfinished");
  }

  /** @param {File[]} files */
  take(files) {
    if (this.#progress) return;
    [this.#stored, this.#dropped] = [[], files];
    this.#begin(files);
  }

  /** @param {File[]} files */
  #begin(files) {
    [this.#files, this.#report, this.#answers, this.#replacement] = [files, null, {}, null];
    this.#problems = {};
    if (files[0]?.size <= rights.mostFileBytes) return void this.#check();
    const most = `${number(rights.mostFileBytes / 2 ** 20)} MiB`;
    if (files[0]) this.#problems.file = `A file may hold ${most} at most. Split it, or use wearplan send.`;
    this.redraw();
  }

  /**
   * Shows the progress of some work, and its problem if it has one.
   * @param {string} name
   * @param {(say: (words: string) => void) => Promise<unknown>} work
   */
  async #working(name, work) {
    if (this.#progress) return;
    const say = (/** @type {string} */ words) => {
      this.#progress = words && `${name}: ${words}`;
      this.redraw();
    };
    this.#problems = {};
    say("Sending");
    await work(say).catch((error) => {
      this.#problems = { file: error };
    });
    say("");
  }

  /**
   * The other files of the drop, as far as one request can hold them.
   * @param {File} file
   */
  #beside(file) {
    let room = rights.mostFileBytes - file.size;
    const others = this.#dropped.filter(({ name, size }) => name !== file.name && size > 0);
    return others
      .toSorted((first, second) => first.size - second.size)
      .filter(({ size }, at) => {
        room -= size;
        return room >= 0 && at < MOST_BESIDE;
      });
  }

  async #check() {
    const [file] = this.#files;
    const options = { check: true, ...(this.#replacement ?? { replaces: "proposed" }), ...this.#costs };
    await this.#working(file.name, async (say) => {
      const mapping = JSON.stringify(this.#answers);
      this.#report = await upload(file, this.#beside(file), { ...options, mapping }, say).catch((error) => {
        this.#report = null; // it is for other answers, and must not be stored by mistake
        throw error;
      });
    });
    // A table of the parts used holds nothing by itself, and is read with its log.
    const kinds = new Set(this.#report?.tables.map(({ kind }) => kind));
    if (this.#dropped.length > 1 && kinds.size === 1 && kinds.has("parts_used"))
      this.#begin(this.#files.slice(1));
  }

  /** @param {Import} made as the preview showed it */
  async #store({ replaces, from, amend }) {
    const [file, ...others] = this.#files;
    const options = { amend, replaces, from: dayOf(from), mapping: JSON.stringify(this.#answers) };
    await this.#working(file.name, async (say) => {
      const report = await upload(file, this.#beside(file), options, say);
      if (!report.stored) throw new Error(`${report.problem}`);
      this.#stored.push(report);
      this.#report = null;
      await this.load(AbortSignal.timeout(60_000));
    });
    if (this.#report) this.refresh();
    else this.#begin(others);
  }

  /** @param {Import} made */
  #undo = ({ id, name }) =>
    this.#working(name, async (say) => {
      const preview = await undoImport(id, true, say);
      openDialog({
        title: `Undo ${name}`,
        action: "Undo",
        content: () =>
          html(
            "div.stacked.section",
            html(
              "p",
              "All is put back as if this file had not been stored. What was recorded by hand stays.",
            ),
            changes(preview),
          ),
        submit: async () => {
          await undoImport(id, false, () => {});
          [this.#stored, this.#replacement] = [[], null];
          await this.load(AbortSignal.timeout(60_000));
          if (this.#report) this.#check();
          this.redraw();
        },
      });
    });

  /** @type {(piece: Attributes, inForce?: Attributes) => void} */
  #settle = (piece, inForce) => {
    this.#answers = merged(this.#answers, piece, inForce);
    this.#check();
  };

  view() {
    const { imports } = this.#listing;
    const list = importsCard(imports, this.#pages, rights.mayWrite && this.#undo);
    if (!rights.mayWrite) return [heading({ title: this.title, note: "This needs the write token." }), list];
    const [file, ...waiting] = this.#files;
    const note = `You will see how a file is read before anything is stored. Times are read in ${this.#zone}.`;
    const progress =
      this.#progress || (this.#isStoring() && "The service is storing a file, or undoing one.");
    return [
      heading({ title: this.title, note }, siteButton()),
      this.#stored.map(storedNote),
      !this.#progress && dropZone((files) => this.take(files)),
      html(
        "p.banner.progress",
        { role: "status", "data-key": "progress" },
        progress && [html("progress"), progress],
      ),
      waiting.length > 0 &&
        html(
          "div.banner.buttons",
          { "data-key": "waiting" },
          html("span", `This is ${file.name}. Next: ${waiting.map(({ name }) => name).join(", ")}.`),
          button("Skip this file", () => this.#progress || this.#begin(waiting)),
        ),
      problemNote(this.#problems.file),
      this.#report && this.#preview(this.#report),
      !file && [this.#lastStep(), this.#stored.slice(-1).map(changesCard)],
      list,
    ];
  }

  /** @param {ImportReport} report */
  #preview(report) {
    const { problem, questions, tables, mapping, advice } = report;
    const isExplained = advice.length > 0 || questions.some(({ text }) => problem?.endsWith(text));
    const useCosts = (/** @type {Record<string, string>} */ costs) => {
      this.#costs = costs;
      this.#check();
    };
    return html(
      "fieldset.screen",
      { disabled: Boolean(this.#progress), "data-key": "preview" },
      problem ? !isExplained && problemNote(problem) : changeTiles(report),
      questionsCard(questions, (piece) => this.#settle(piece, mapping)),
      advice.length > 0 && lifeTableAdvice(report, useCosts),
      cards(
        !problem && this.#storeCard(report),
        changesCard(report),
        answersCard(report, (piece) => this.#settle(piece)),
        eventsCard(report),
        tables.map((read) => tableCard(read, readingControls(read, report, this.#settle))),
      ),
    );
  }

  /** @param {ImportReport} report */
  #storeCard(report) {
    const { events, imports, parts, term_changes, readings, warnings } = report;
    const [made, refused] = [imports[0], refusedRows(report)];
    const isHeldBack = !(made.replaces || made.amend) && events.changed + events.missing > 0;
    const doubts = report.tables.flatMap(({ findings }) => findings.filter(({ fate }) => fate === "used"));
    const notices = [...warnings, ...doubts.map(({ message }) => message)];
    const notes = [
      refused > 0 && `${counted(refused, "refused row")} would be left out, which may bias the advice.`,
      refused > 0 && made.amend && "So no stored event will be taken back.",
      isHeldBack && "Some rows differ from what is stored. To apply those, choose below what this file does.",
      !(events.new || parts.length || term_changes.length || readings || isHeldBack) &&
        "Storing it would change nothing.",
    ];
    const choose = (/** @type {Replacement} */ replacement) => {
      this.#replacement = replacement;
      this.#check();
    };
    const label = made.replaces ? "Store in its place" : isHeldBack ? "Store only what is new" : "Store";
    return card(
      { title: "Nothing is stored yet", note: notes.filter(Boolean).join(" "), wide: true },
      notices.length > 0 &&
        html(
          "ul.notices",
          notices.map((words) => html("li", words)),
        ),
      replacementFields(report, this.#listing.imports, choose),
      buttons(
        html(`button.${warnings.length ? "" : "primary"}`, { onclick: () => this.#store(made) }, label),
        button("Cancel", () => this.#begin([])),
      ),
    );
  }

  #lastStep() {
    if (this.#uncosted.length) return costsCard(this.#uncosted, this.#problems.costs, this.#saveCosts);
    return this.#stored.length > 0 && html("p", html("a", { href: "#/" }, "See the advice"));
  }

  /** @param {() => Promise<unknown>} save */
  #saveCosts = async (save) => {
    try {
      await save();
      [this.#stored, this.#uncosted, this.#problems] = [[], [], {}];
      location.hash = "#/";
    } catch (error) {
      this.#problems = { costs: error };
      this.refresh();
    }
  };
}

/** @param {ImportReport} report */
function storedNote(report) {
  const { name, events, terms, readings, imports } = report;
  const [refused, { id, replaces, amend }] = [refusedRows(report), imports[0]];
  const applied = Boolean(replaces) || amend;
  const counts = [
    counted(events.new, "new event"),
    events.changed > 0 && `${number(events.changed)} ${applied ? "changed" : "left as stored"}`,
    events.missing > 0 && (replaces || (amend && !refused)) && `${number(events.missing)} taken back`,
    terms > 0 && `terms for ${counted(terms, "part")}`,
    readings > 0 && counted(readings, "reading"),
  ];
  const sentences = [
    `${name} is stored: ${counts.filter(Boolean).join(", ")}.`,
    refused > 0 && `${counted(refused, "row was", "rows were")} left out.`,
    events.rejected > 0 && `${counted(events.rejected, "event was", "events were")} rejected for a taken id.`,
  ];
  return html("p.banner", { role: "status", "data-key": id }, sentences.filter(Boolean).join(" "));
}
