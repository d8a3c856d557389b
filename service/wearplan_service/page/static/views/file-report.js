// Shows how a file was read, and what storing it would change.

import { EVENT_WORDS } from "../charts/timeline.js";
import { moment } from "../dates.js";
import { html } from "../dom.js";
import { counted, NONE, number } from "../format.js";
import { card, tiles } from "./blocks.js";
import { table } from "./table.js";

const MOST_PARTS = 20;

/** @param {ImportReport} report */
export function refusedRows({ tables }) {
  return tables.reduce((sum, { rows }) => sum + rows.refused, 0);
}

/** @param {ImportReport} report */
export function changeTiles(report) {
  const { events, terms, readings } = report;
  const refused = refusedRows(report);
  return tiles(
    { label: "New events", value: number(events.new) },
    { label: "Already stored", value: number(events.repeated) },
    events.changed > 0 && { label: "Changed", value: number(events.changed), tone: "warn" },
    events.missing > 0 && { label: "No longer in the file", value: number(events.missing), tone: "warn" },
    { label: "Refused rows", value: number(refused), tone: refused ? "bad" : "" },
    terms > 0 && { label: "Parts with terms", value: number(terms) },
    readings > 0 && { label: "Readings", value: number(readings) },
  );
}

/** @param {ImportOutcome} outcome */
export function changesCard(outcome) {
  const { parts, term_changes, notes, events, stored } = outcome;
  const title = stored ? "What has changed" : "What would change";
  return (
    [parts, term_changes, notes, events.changes].some((lines) => lines.length) &&
    card({ title, note: "Against what was stored before.", wide: true }, changes(outcome))
  );
}

/** @param {ImportOutcome} outcome */
export function changes({ parts, term_changes, notes, events }) {
  const change = (/** @type {number[]} */ [before, after]) =>
    before === after ? number(after) : html("strong", `${number(before)} → ${number(after)}`);
  /** @type {Column<PartChange>[]} */
  const columns = [
    { title: "Part", cell: ({ part }) => html("span.name", part) },
    { title: "Failures", cell: ({ failures }) => change(failures), numeric: true },
    { title: "Planned swaps", cell: ({ swaps }) => change(swaps), numeric: true },
  ];
  const all = parts.map(({ part, failures, swaps }) => ({
    part,
    failures_before: failures[0],
    failures_after: failures[1],
    swaps_before: swaps[0],
    swaps_after: swaps[1],
  }));
  const hidden = parts.length - MOST_PARTS;
  const more = events.changed + events.missing - events.changes.length;
  return [
    parts.length > 0 && [
      table({ label: "Changes to each part", columns, rows: parts.slice(0, MOST_PARTS), all }),
      html(
        "p.note",
        "Jobs are counted on the assets that the change touches.",
        hidden > 0 && ` The download has ${counted(hidden, "more part")}.`,
      ),
    ],
    list([...notes, ...term_changes, ...events.changes, more > 0 && `And ${counted(more, "more change")}.`]),
  ];
}

/** @param {ImportReport} report */
export function eventsCard({ events: { sample } }) {
  /** @type {Column<EventMessage>[]} */
  const columns = [
    { title: "When", cell: ({ time }) => moment(time) },
    { title: "Asset", cell: ({ asset }) => html("span.name", asset ?? NONE) },
    { title: "Part", cell: ({ part }) => html("span.name", part ?? NONE) },
    { title: "Event", cell: ({ type }) => EVENT_WORDS[type] ?? type },
  ];
  const title = "Some of its events";
  return (
    sample.length > 0 &&
    card(
      { title, note: "Check the dates, and what happened.", wide: true },
      table({ label: title, columns, rows: sample }),
    )
  );
}

/**
 * @param {FileTable} read
 * @param {Content} controls for reading it in another way
 */
export function tableCard({ name, read_as, headers, columns, sample, assumed, rows, findings }, controls) {
  const fieldOf = new Map(Object.entries(columns).map(([field, header]) => [header, field]));
  /** @type {Column<string[]>[]} */
  const shown = headers.map((header, at) => ({
    title: fieldOf.has(header) ? `${header} → ${fieldOf.get(header)}` : header,
    cell: (cells) => html("span.name", cells[at] ?? ""),
  }));
  const records = sample.map((cells) => Object.fromEntries(headers.map((header, at) => [header, cells[at]])));
  const fates = Object.entries(rows).filter(([, count]) => count > 0);
  const tally = fates.map(([fate, count]) => `${counted(count, "row")} ${fate}`);
  return card(
    { title: name, note: [read_as, ...tally].filter(Boolean).join(" · "), wide: true },
    sample.length > 0 && table({ label: `Rows of ${name}`, columns: shown, rows: sample, all: records }),
    findings.map(({ code, fate, message, examples }) =>
      html(
        "details",
        { "data-key": code, open: fate === "refused" },
        html(`summary.${fate === "refused" ? "late" : ""}`, message),
        list(examples),
      ),
    ),
    assumed.length > 0 && html("section", html("h3", "What was assumed"), list(assumed)),
    controls,
  );
}

/** @param {Content[]} items */
function list(items) {
  return html(
    "ul.plain",
    items.filter(Boolean).map((item) => html("li", item)),
  );
}
