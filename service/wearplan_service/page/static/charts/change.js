// The life of a part's units against the date on which they were fitted.

import { amount, counted, range, rounded, withUnit } from "../format.js";
import { chart, legend } from "./chart.js";
import { band, flag, line } from "./marks.js";
import { roundUp } from "./scale.js";

const DAY = 86_400_000;
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600];

/** @type {NonNullable<Axis["ticks"]>} */
function monthTicks(from, to, count) {
  const months = (to - from) / DAY / 30;
  if (months < 2) return [from, to - DAY].map((time) => [time, new Date(time).toISOString().slice(0, 10)]);
  const step = MONTH_STEPS.find((size) => months / size <= count / 2) ?? 1200;
  /** @type {[number, string][]} */
  const found = [];
  const first = Math.floor((12 * new Date(from).getUTCFullYear()) / step) * step;
  for (let month = first; Date.UTC(2000, month - 24_000) <= to; month += step) {
    const time = Date.UTC(2000, month - 24_000);
    if (time >= from) found.push([time, new Date(time).toISOString().slice(0, step < 12 ? 7 : 4)]);
  }
  return found;
}

/**
 * @param {LifeChange} change
 * @param {string | null} unit
 */
export function changeChart({ kind, since, periods }, unit) {
  const times = periods.flatMap(({ start, end }) => [Date.parse(start), Date.parse(end) + DAY]);
  /** @param {keyof Estimate} end */
  const steps = (end) => periods.flatMap(({ scale }) => Array(2).fill(scale[end]));
  // A period with next to no failures has a life that is mostly doubt, which would flatten the rest.
  const longest = Math.max(
    ...periods.map(({ failures, scale }) => (failures > 2 ? scale.estimate : scale.low)),
  );
  return [
    chart({
      says: `Life against the date of fitting. It ${kind === "step" ? "changed about" : "has drifted since"} ${since}.`,
      x: { title: "Fitted", from: times[0], to: times[times.length - 1], ticks: monthTicks },
      y: { title: withUnit("Age by which 63% fail", unit), from: 0, to: roundUp(1.3 * longest) },
      marks: (plot) => [
        band(plot, "fit", times, steps("low"), steps("high")),
        line(plot, "fit", times, steps("estimate")),
      ],
      notes: (plot) => kind === "step" && flag(plot, "advised", Date.parse(since), `Changed about ${since}`),
      readings: periods.map(({ start, end, failures, scale }) => ({
        x: (Date.parse(start) + Date.parse(end)) / 2,
        y: scale.estimate,
        lines: [
          `Fitted ${start} to ${end}`,
          `${amount(rounded(scale.estimate), unit)} (${range(scale)})`,
          `From ${counted(failures, "failure")}`,
        ],
      })),
    }),
    legend(["line.fit", "Estimate"], ["band.fit", "90% band"]),
  ];
}
