// One signal of a unit in service: its readings, its limit, and the band in which it should go on.

import { calendarTicks, date, moment } from "../dates.js";
import { svg } from "../dom.js";
import { counted, exact, number } from "../format.js";
import { chart, legend } from "./chart.js";
import { band, flag, line } from "./marks.js";

/** @type {Record<string, string>} */
export const FAULTS = {
  slipped_point: "slipped decimal point",
  spike: "spike",
  stuck: "stuck reading",
  gap: "gap",
};
const DAY = 86_400_000;

/**
 * @param {ShownSignal} signal
 * @param {string | null | undefined} dueAt
 */
export function signalChart({ name, limit, readings, ahead }, dueAt) {
  const sound = readings.filter(({ fault }) => !fault);
  const wrong = readings.filter(({ fault }) => fault);
  const times = ahead.map(({ time }) => time);
  const [lows, middles, highs] = /** @type {const} */ (["low", "middle", "high"]).map((end) =>
    ahead.map((point) => point[end]),
  );
  const x = padded([...readings.map(({ time }) => time), ...times], DAY);
  const y = padded(
    [...sound.map(({ value }) => value), ...lows, ...highs, ...(limit == null ? [] : [limit])],
    1,
  );
  // A reading that was left out may lie far off the scale, so it is drawn at the edge.
  const within = (/** @type {number} */ value) => Math.min(Math.max(value, y.from), y.to);

  /** @type {(plot: Plot, kind: string, reading: SignalReading) => SVGElement} */
  const point = (plot, kind, { time, value }) =>
    svg(`circle.failure.${kind}`, {
      cx: plot.x(time),
      cy: plot.y(within(value)),
      r: sound.length > 80 ? 1.5 : 3,
    });
  const picture = chart({
    says: `${name}: ${counted(readings.length, "reading")}, the last ${exact(readings.at(-1)?.value)}.`,
    height: 240,
    x: { ...x, title: "Date", ticks: calendarTicks },
    y: { ...y, title: name },
    marks: (plot) => [
      ahead.length > 0 && [band(plot, "fit", times, lows, highs), line(plot, "fit", times, middles)],
      limit != null && line(plot, "other", [x.from, x.to], [limit, limit]),
      sound.map((reading) => point(plot, "seen", reading)),
    ],
    notes: (plot) => [
      wrong.map((reading) => point(plot, "late", reading)),
      dueAt && flag(plot, "advised", Date.parse(dueAt), "Due"),
    ],
    readings: [
      ...readings.map(({ time, value, fault }) => ({
        x: time,
        y: within(value),
        lines: [moment(time), exact(value), fault && `Left out, as a ${FAULTS[fault]}`],
      })),
      ...ahead.slice(1).map(({ time, low, middle, high }) => ({
        x: time,
        y: middle,
        lines: [date(time), `Expected: ${number(middle)}`, `90% interval: ${number(low)} to ${number(high)}`],
      })),
    ],
  });
  const key = legend(
    ["point.seen", "Reading"],
    wrong.length > 0 && ["point.late", "Left out"],
    ahead.length > 0 && ["band.fit", "90% interval ahead"],
    limit != null && ["line.other", `Limit: ${exact(limit)}`],
  );
  return [picture, key];
}

/**
 * The ends of an axis that holds these values with some room.
 * @param {number[]} values
 * @param {number} room on each side, if they are all one
 */
function padded(values, room) {
  const [from, to] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const margin = (to - from) / 20 || room;
  return { from: from - margin, to: to + margin };
}
