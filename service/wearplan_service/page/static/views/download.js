// Saves a table as CSV, with every row, the figures unrounded, and the times in the zone that the screen shows.

import { spreadsheetTime } from "../dates.js";
import { html } from "../dom.js";

const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;
/** These hold users' own text, which stays as it is even if it looks like a time. */
const NAMES = new Set(["id", "target", "source", "asset", "part", "position", "group", "mode", "name"]);

/**
 * @param {string} label
 * @param {AllRows} all
 */
export function downloadButton(label, all) {
  /** @param {MouseEvent} event */
  async function onclick(event) {
    const button = /** @type {HTMLElement} */ (event.currentTarget);
    button.textContent = "Preparing the CSV…";
    try {
      save(
        `${label.toLowerCase().replaceAll(/[^\p{L}\d]+/gu, "-")}.csv`,
        csv(Array.isArray(all) ? all : await all()),
      );
      button.textContent = "Download CSV";
    } catch (error) {
      button.textContent = `Not downloaded. ${error instanceof Error ? error.message : ""}`;
    }
  }
  return html(
    "button.download",
    { type: "button", "aria-label": `Download CSV: ${label}`, onclick },
    "Download CSV",
  );
}

/** @param {object[]} records */
function csv(records) {
  const rows = records.map((record) => new Map(flattened(record, "")));
  const columns = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  const lines = [columns, ...rows.map((row) => columns.map((column) => row.get(column)))];
  return lines.map((cells) => `${cells.map(cell).join(",")}\r\n`).join("");
}

/**
 * Nested fields get dotted names, and a list shares one cell. What is null gets no column of its own.
 * @param {unknown} value
 * @param {string} name
 * @returns {[string, unknown][]}
 */
function flattened(value, name) {
  if (value == null) return [];
  if (Array.isArray(value)) {
    const items = value.map((item) => flattened(item, "").map(([, inner]) => inner));
    return [[name, items.map((item) => item.join(" ")).join("; ")]];
  }
  if (typeof value === "string" && TIME.test(value) && !NAMES.has(name))
    return [[name, spreadsheetTime(value)]];
  if (typeof value !== "object") return [[name, value]];
  return Object.entries(value).flatMap(([key, inner]) => flattened(inner, name ? `${name}.${key}` : key));
}

/** @param {unknown} value */
function cell(value) {
  if (typeof value !== "string") return `${value ?? ""}`;
  // A spreadsheet would run such text as a formula.
  const text = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * @param {string} name
 * @param {string} text
 */
function save(name, text) {
  // Without the byte order mark, Excel would not read it as UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
