// Names a forecast's periods, and offers the days on which a budget year may start.

import { date, localTime } from "../dates.js";

/** @typedef {{start: string | null, end: string | null}} Period */

/** @type {Record<string, number>} */
const MONTHS_IN = { month: 1, quarter: 3, year: 12 };

/** @param {string | null} time */
const opensMonth = (time) => localTime(time).endsWith("-01T00:00");

/** @param {Period} period */
export function lastDay({ end }) {
  return date(Date.parse(end ?? "") - 1);
}

/**
 * Only a period of whole months is named by them: "Jan 2027", "Apr to Jun 2027", "2027" or "2027/28".
 * @param {Period} period
 * @param {boolean} [short] for an axis
 */
export function periodName(period, short) {
  const [first, last] = [date(period.start), lastDay(period)];
  if (!opensMonth(period.start) || !opensMonth(period.end))
    return short ? `From ${first}` : `${first} to ${last}`;
  const [[, month, year], [, lastMonth, lastYear]] = [first.split(" "), last.split(" ")];
  if (month === date(period.end).split(" ")[1])
    return year === lastYear ? year : `${year}/${lastYear.slice(-2)}`;
  if (month === lastMonth) return `${month} ${year}`;
  return `${month}${year === lastYear ? "" : ` ${year}`} to ${lastMonth} ${lastYear}`;
}

/**
 * Today, the first days of the next twelve months, and those of a period that would still be running.
 * @param {string} by
 * @param {string} today
 * @param {string} [chosen] one that is offered in any case
 * @returns {[string, string][]} each day as the service takes it, and in words
 */
export function startsFor(by, today, chosen) {
  const [year, month] = localTime(today).split("-").map(Number);
  const begun = MONTHS_IN[by];
  /** @type {[string, string][]} */
  const days = Array.from({ length: begun + 12 }, (_, index) => {
    const day = new Date(Date.UTC(year, month - begun + index, 1));
    const words = day.toUTCString().slice(6, 16);
    return [day.toISOString().slice(0, 10), index < begun ? `${words}, what is left` : words];
  });
  if (chosen && !days.some(([day]) => day === chosen)) days.push([chosen, chosen]);
  return [["", "Today"], ...days];
}
