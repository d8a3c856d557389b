// Saves a table as CSV, with every row and with the figures unrounded.

import { html } from "../dom.js";

/**
 * @param {string} label
 * @param {AllRows} all
 */
export function downloadButton(label, all) {
  /** @param {MouseEvent} event */
  async function onclick(event) {
    const button = /** @type {HTMLElement} */ (event.currentTarget);
    try {
      save(
        `${label.toLowerCase().replaceAll(/[^\p{L}\d]+/gu, "-")}.csv`,
        csv(Array.isArray(all) ? all : await all()),
      );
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
