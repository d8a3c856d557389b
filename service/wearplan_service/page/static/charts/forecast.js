// The forecast as bars: one for each policy in each period, with its 90% interval.

import { svg } from "../dom.js";
import { number, range, rounded } from "../format.js";
import { chart, legend } from "./chart.js";
import { roundUp } from "./scale.js";

/**
 * @param {string} title of the figure that is drawn
 * @param {string[]} periods their names
 * @param {{name: string, figures: Estimate[]}[]} policies
 */
export function forecastChart(title, periods, policies) {
  const highest = Math.max(
    ...policies.flatMap(({ figures }) => figures.map((one) => one.high ?? one.estimate)),
  );
  const width = 0.8 / policies.length;

  /** @type {(plot: Plot, figure: Estimate, start: number, colour: string) => Content} */
  function bar({ x, y }, { estimate, low, high }, start, colour) {
    const middle = x(start + width / 2);
    const size = { width: Math.max(x(start + width) - x(start) - 1, 1), height: y(0) - y(estimate) };
    return [
      svg(`rect.column.${colour}`, { x: x(start), y: y(estimate), ...size }),
      svg("line.whisker", { x1: middle, x2: middle, y1: y(low), y2: y(high ?? estimate) }),
    ];
  }
  /** @type {NonNullable<Axis["ticks"]>} */
  const ticks = (_from, _to, count) =>
    periods.flatMap((name, at) => (at % Math.ceil(periods.length / count) ? [] : [[at, name]]));
  const readings = periods.map((period, at) => ({
    x: at,
    y: policies[0].figures[at].estimate,
    lines: [
      period,
      ...policies.map(
        ({ name, figures }) => `${name}: ${number(rounded(figures[at].estimate))} (${range(figures[at])})`,
      ),
    ],
  }));
  const colour = (/** @type {number} */ index) => `series-${index}`;
  /** @type {[string, string][]} */
  const keys = policies.map(({ name }, index) => [`column.${colour(index)}`, name]);
  return [
    chart({
      says: `${title} in each period, under each policy. The table below has the figures.`,
      height: 320,
      x: { title: "Period", from: -0.5, to: periods.length - 0.5, ticks },
      y: { title, from: 0, to: roundUp(highest || 1) },
      marks: (plot) =>
        policies.map(({ figures }, index) =>
          figures.map((figure, at) => bar(plot, figure, at - 0.4 + index * width, colour(index))),
        ),
      readings,
    }),
    legend(...keys, ["line.seen", "90% interval"]),
  ];
}
