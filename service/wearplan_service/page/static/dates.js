// Dates, in the zone of the settings rather than the viewer's, so that they match exports and work orders.

import { counted, NONE } from "./format.js";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const YEAR = 365.25 * DAY;
export const LENGTH = { hour: HOUR, day: DAY, week: 7 * DAY, month: YEAR / 12, year: YEAR };
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

let clock = clockIn("UTC");

function clockIn(timeZone) {
  const fields = { year: "numeric", month: "numeric", day: "numeric", hour: "2-digit", minute: "2-digit" };
  return new Intl.DateTimeFormat("en", { ...fields, second: "2-digit", hourCycle: "h23", timeZone });
}

export function useZone(zone) {
  try {
    clock = clockIn(zone);
  } catch {
    clock = clockIn("UTC"); // this browser does not know the zone
  }
}

function fieldsOf(time) {
  return Object.fromEntries(clock.formatToParts(new Date(time)).map(({ type, value }) => [type, value]));
}

export function date(time) {
  if (time == null) return NONE;
  const { day, month, year } = fieldsOf(time);
  return `${day} ${MONTHS[month - 1]} ${year}`;
}

export function timeOfDay(time) {
  const { hour, minute } = fieldsOf(time);
  return `${hour}:${minute}`;
}

export function localTime(time) {
  const { year, month, day } = fieldsOf(time);
  return `${year.padStart(4, 0)}-${month.padStart(2, 0)}-${day.padStart(2, 0)}T${timeOfDay(time)}`;
}

/** As the service's own CSV files write a time. */
export function spreadsheetTime(time) {
  return `${localTime(time).replace("T", " ")}:${fieldsOf(time).second}`;
}

export function moment(time) {
  return time == null ? NONE : `${date(time)}, ${timeOfDay(time)}`;
}

export function asOf(time) {
  return `As of ${moment(time)} ${clock.resolvedOptions().timeZone}`;
}

/** A length of time, in the unit that suits it. */
export function duration(milliseconds) {
  if (milliseconds < HOUR) return "under an hour";
  const size = milliseconds;
  const unit = size < 2 * DAY ? "hour" : size < 90 * DAY ? "day" : size < 2 * YEAR ? "month" : "year";
  return counted(Math.round(size / LENGTH[unit]), unit);
}

/** Up to about `count` round times between two, each with its label. */
export function calendarTicks(from, to, count) {
  const gap = (to - from) / count;
  const steps = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 12000, 60000];
  const ticks = [];
  if (gap > 14 * DAY) {
    const step = steps.find((months) => months * LENGTH.month >= gap) ?? steps.at(-1);
    const first = Math.floor((new Date(from).getUTCFullYear() * 12) / step) * step;
    for (let month = first; Date.UTC(0, month - 1900 * 12) <= to; month += step) {
      const year = Math.floor(month / 12);
      ticks.push([Date.UTC(year, month % 12), step < 12 ? `${MONTHS[month % 12]} ${year}` : `${year}`]);
    }
  } else {
    const step = [1, 2, 7, 14].find((days) => days * DAY >= gap) * DAY;
    for (let time = Math.ceil(from / step) * step; time <= to; time += step) ticks.push([time, date(time)]);
  }
  return ticks.filter(([time]) => time >= from);
}
