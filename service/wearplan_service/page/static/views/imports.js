// The list of imports, and the choice of which one a file replaces.

import { date, localTime, moment } from "../dates.js";
import { html } from "../dom.js";
import { counted } from "../format.js";
import { answersIn } from "./answers.js";
import { badge, card } from "./blocks.js";
import { button, choice, field } from "./forms.js";
import { table, under } from "./table.js";

const AMEND = "amend";
const STATES = {
  stored: ["good", "Stored"],
  unfinished: ["warn", "Unfinished"],
  replaced: ["", "Replaced"],
  undone: ["", "Undone"],
};

/** @param {string | null | undefined} time */
export const dayOf = (time) => (time ? localTime(time).slice(0, 10) : "");

/**
 * @param {Import[]} imports
 * @param {import("./table.js").Pages} pages
 * @param {((made: Import) => void) | false} undo
 */
export function importsCard(imports, pages, undo) {
  const names = new Map(imports.map(({ id, name }) => [id, name]));
  const place = (/** @type {Import} */ { replaces, from }) =>
    replaces && under(`In place of ${names.get(replaces)}${from ? `, from ${date(from)}` : ""}`);
  /** @type {(Column<Import> | false)[]} */
  const columns = [
    { title: "File", cell: (made) => [html("span.name", made.name), place(made), answers(made)] },
    { title: "When", cell: ({ time, id }) => [moment(time), under(id)], minor: true },
    { title: "Holds", cell: holdings, minor: true },
    { title: "State", cell: ({ state }) => badge(STATES[state][0], STATES[state][1]) },
    undo && {
      title: "Action",
      cell: (made) => made.state !== "undone" && button("Undo", () => undo(made), made.name),
    },
  ];
  const note = imports.some(({ state }) => state === "unfinished")
    ? "The service is finishing an import. Until it has, the advice rests on part of that file."
    : "To change an answer, add the file again in place of its import.";
  const all = imports.map(({ id, name, time, state, replaces, from, events, terms, readings }) => {
    return { id, name, time, state, replaces, from, events, terms, readings };
  });
  return (
    imports.length > 0 &&
    card(
      { title: "Imports", note, wide: true },
      table({ label: "Imports", columns, rows: pages.of(imports), key: ({ id }) => id, all }),
      pages.controls(imports.length),
    )
  );
}

/** @param {Import} made */
function holdings({ events, terms, readings }) {
  const counts = [
    events > 0 && counted(events, "event"),
    terms > 0 && `terms of ${counted(terms, "part")}`,
    readings > 0 && counted(readings, "reading"),
  ];
  return counts.filter(Boolean).join(", ");
}

/** @param {Import} made */
function answers({ mapping }) {
  const items = answersIn(mapping ?? {}).map(({ words }) => html("li", words));
  return (
    items.length > 0 &&
    html("details", html("summary", counted(items.length, "answer")), html("ul.plain", items))
  );
}

/**
 * @param {ImportReport} report
 * @param {Import[]} imports
 * @param {(replacement: Replacement) => void} choose
 */
export function replacementFields({ imports: [made], proposal, events }, imports, choose) {
  const stored = imports.filter(({ state }) => state === "stored");
  const [replaces, from] = [made.replaces ?? "", dayOf(made.from)];
  const first = dayOf(proposal?.first ?? events.sample[0]?.time ?? made.time);
  /** @type {[string, string][]} */
  const options = stored.map(({ id, name, time }) => [id, `Replaces ${name} of ${moment(time)}`]);
  if (made.amend || events.changed + events.missing > 0)
    options.push([AMEND, "Corrects the rows that it has"]);
  /** @type {[string, string][]} */
  const spans = [
    ["", "All time"],
    ["window", "A moving window"],
  ];
  /** @param {Event} event */
  const onblur = (event) => {
    const { value } = /** @type {HTMLInputElement} */ (event.target);
    if (value && value !== from) choose({ replaces, from: value });
  };
  const earlier = proposal?.replaces === replaces ? proposal.earlier : 0;
  const effect = from
    ? `What the earlier import dated before ${date(made.from)} stays.`
    : `What only the earlier import held goes${earlier ? `, with ${counted(earlier, "row")} from before this file begins` : ""}.`;
  return (
    options.length > 0 &&
    html(
      "div.fields",
      { "data-key": "replacement" },
      choice("This file", [["", "Adds to what is stored"], ...options], made.amend ? AMEND : replaces, (id) =>
        choose(id === AMEND ? { amend: true } : { replaces: id, from: id && from }),
      ),
      replaces &&
        made.events + made.readings > 0 &&
        choice("It covers", spans, from && "window", (span) => choose({ replaces, from: span && first })),
      from && field("From", "from", { type: "date", value: from, onblur }),
      replaces && html("p.note", effect),
    )
  );
}
