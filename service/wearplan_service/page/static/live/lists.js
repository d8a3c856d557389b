// Fetches the whole of a list that the service gives in pages.

import { get } from "./api.js";

/**
 * @template Row
 * @param {string} path
 * @param {Attributes} parameters with the `limit` of one page
 * @param {string} field the one that holds the rows
 * @param {AbortSignal} [signal]
 * @returns {Promise<Row[]>}
 */
export async function everyRow(path, parameters, field, signal) {
  const rows = [];
  for (let offset = 0, total = 1; offset < total; offset += Number(parameters.limit)) {
    /** @type {Record<string, Row[]> & {total: number}} */
    const page = await get(path, { ...parameters, offset }, signal);
    rows.push(...page[field]);
    total = page.total;
  }
  return rows;
}

/** @returns {Promise<Due[]>} */
export function everyDue() {
  return everyRow("v1/due", { limit: 5000 }, "due");
}
