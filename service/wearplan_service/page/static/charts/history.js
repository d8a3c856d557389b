// How the advised age and stock have moved from one published revision to the next.

import { moment } from "../dates.js";
import { amount, counted, number, range, withUnit } from "../format.js";
import { chart, legend } from "./chart.js";
import { band, line, stepped } from "./marks.js";
import { roundUp } from "./scale.js";

export function ageHistoryChart(history, unit) {
  const highest = Math.max(...history.map(({ age }) => age ?? 0));
  const widest = Math.max(...history.map(({ age, age_interval }) => (age && age_interval?.high) ?? 0));
  const top = roundUp(Math.min(Math.max(widest, 1.2 * highest), 2 * highest));
  const interval = (plot, run) => {
    const [xs, lows] = steps(run, ({ age, age_interval }) => age_interval?.low ?? age);
    const [, highs] = steps(run, ({ age, age_interval }) => (age_interval ? age_interval.high : age));
    return band(plot, "fit", xs, lows, highs);
  };
  const words = ({ age, age_interval }) =>
    age
      ? [`Replace at ${amount(age, unit)}`, age_interval && `90% interval:  ${range(age_interval)}`]
      : ["No age advised"];
  return [
    revisions(history, "age", { title: withUnit("Advised age", unit), to: top }, words, interval),
    legend(["line.fit", "Advised age"], widest && ["band.fit", "90% interval for the best age"]),
  ];
}

export function stockHistoryChart(history) {
  const top = roundUp(Math.max(...history.map(({ stock }) => stock ?? 0), 2) * 1.2);
  const words = ({ stock }) => [stock == null ? "No stock advised" : `Hold ${number(stock)}`];
  return [
    revisions(history, "stock", { title: "Stock (spares)", to: top, whole: true }, words),
    legend(["line.fit", "Stock to hold"]),
  ];
}

function revisions(history, field, axis, words, behind) {
  const [first, last] = [history[0], history.at(-1)];
  return chart({
    says: `${axis.title} by revision, from ${number(first[field])} to ${number(last[field])}.`,
    height: 220,
    x: { title: "Revision", from: first.revision - 0.5, to: last.revision + 0.5, whole: true },
    y: { ...axis, from: 0 },
    marks: (plot) =>
      runs(history, field).map((run) => [
        behind?.(plot, run),
        line(plot, "fit", ...steps(run, (one) => one[field])),
      ]),
    readings: history.map((one) => ({
      x: one.revision,
      y: one[field],
      lines: [moment(one.as_of), ...words(one), `From ${counted(one.failures, "failure")}`],
    })),
  });
}

/** The unbroken stretches of revisions that have this field. */
function runs(history, field) {
  const found = [[]];
  for (const one of history) {
    if (one[field] == null) found.push([]);
    else found.at(-1).push(one);
  }
  return found.filter((run) => run.length);
}

function steps(run, value) {
  const starts = run.map(({ revision }) => revision - 0.5);
  return stepped(starts, run.map(value), starts.at(-1) + 1);
}
