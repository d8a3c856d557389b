// The Weibull probability plot and the hazard plot. Each draws the whole part, or its modes or groups side by side.

import { svg } from "../dom.js";
import { amount, number, withUnit } from "../format.js";
import { chart, legend } from "./chart.js";
import { band, line } from "./marks.js";
import { roundUp } from "./scale.js";

/**
 * @typedef {object} Drawn
 * @property {number[]} age
 * @property {FitSeries[]} series
 * @property {string | null} unit
 * @property {string} unnamed what to call a series that has no name
 */

const SHARES = [1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.03, 0.1, 0.3, 0.632, 0.9, 0.99];

/**
 * On this scale, against the log of age, one Weibull is a straight line whose slope is its shape.
 * @param {number} share
 */
const weibullScale = (share) => Math.log(-Math.log1p(-Math.min(Math.max(share, 1e-12), 1 - 1e-9)));

/** @param {number} share */
const inPercent = (share) => `${number(share * 100)}%`;

/** @param {number} index */
const colour = (index) => `series-${index}`;

/** @param {Drawn} drawn */
export function probabilityChart({ age, series, unit, unnamed }) {
  const shares = series.flatMap(({ points }) => points.share);
  const fitted = series.flatMap(({ failed }) => failed?.estimate ?? []);
  const from = weibullScale(Math.min(0.01, ...shares)) - 0.5;
  const to = Math.min(weibullScale(Math.max(0.1, ...shares, ...fitted)) + 0.4, weibullScale(0.999));
  /** @type {[number, string][]} */
  const ticks = SHARES.map((share) => [weibullScale(share), inPercent(share)]);

  /** @type {(plot: Plot, one: FitSeries, index: number) => Content} */
  const marks = (plot, { points, failed }, index) => [
    failed && band(plot, colour(index), age, failed.low.map(weibullScale), failed.high.map(weibullScale)),
    failed && line(plot, colour(index), age, failed.estimate.map(weibullScale)),
    points.age.map((x, at) =>
      svg(`circle.failure.${colour(index)}`, {
        cx: plot.x(x),
        cy: plot.y(weibullScale(points.share[at])),
        r: 3,
      }),
    ),
  ];
  const readings = series.flatMap(({ name, points }) =>
    points.age.map((x, at) => ({
      x,
      y: weibullScale(points.share[at]),
      lines: [`Failed at ${amount(x, unit)}`, `${inPercent(points.share[at])} failed by then`, name],
    })),
  );
  return [
    chart({
      says: "The share failed against age, on Weibull scales, with the failures and the fitted line.",
      scattered: true,
      x: { title: withUnit("Age", unit), from: age[0], to: age[age.length - 1], log: true },
      y: { title: "Share failed", from, to, ticks: () => ticks.filter(([at]) => at >= from && at <= to) },
      marks: (plot) => series.map((one, index) => marks(plot, one, index)),
      readings: readings.sort((a, b) => a.x - b.x),
    }),
    key(series, unnamed, shares.length > 0),
  ];
}

/** @param {Drawn} drawn */
export function hazardChart({ age, series, unit, unnamed }) {
  const rates = series.flatMap(({ hazard }) => hazard?.estimate ?? []);
  const per = `per ${unit ?? "unit of age"}`;
  const readings = age.map((x, at) => ({
    x,
    y: series[0].hazard?.estimate[at] ?? 0,
    lines: [
      `At ${amount(x, unit)}`,
      ...series.map(
        ({ name, hazard }) => hazard && `${name || unnamed}: ${number(hazard.estimate[at])} ${per}`,
      ),
    ],
  }));
  return [
    chart({
      says: "The rate at which working units fail, against their age.",
      x: { title: withUnit("Age", unit), from: 0, to: age[age.length - 1] },
      y: { title: `Failures ${per}`, from: 0, to: roundUp(1.1 * Math.max(...rates, 1e-300)) },
      marks: (plot) =>
        series.map(
          ({ hazard }, index) =>
            hazard && [
              band(plot, colour(index), age, hazard.low, hazard.high),
              line(plot, colour(index), age, hazard.estimate),
            ],
        ),
      readings,
    }),
    key(series, unnamed, false),
  ];
}

/**
 * @param {FitSeries[]} series
 * @param {string} unnamed
 * @param {boolean} hasPoints
 */
function key(series, unnamed, hasPoints) {
  /** @type {[string, string][]} */
  const lines = series.map(({ name }, index) => [`line.${colour(index)}`, name || unnamed]);
  return legend(...lines, ["band.quiet", "90% interval"], hasPoints && ["point.quiet", "Failures"]);
}
