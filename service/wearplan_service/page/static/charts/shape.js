// What was believed of the shape before the records, and what is believed with them.

import { chance, number, range } from "../format.js";
import { chart, legend } from "./chart.js";
import { band, flag, line } from "./marks.js";
import { roundUp } from "./scale.js";

export function shapeChart({
  advised: { life },
  curves: { shape_prior: prior, shape_posterior: posterior },
}) {
  const peak = Math.max(...posterior.y);
  // A prior that piles up at a bound can be far taller than anything worth seeing.
  const top = roundUp(1.05 * Math.max(peak, Math.min(Math.max(...prior.y), 3 * peak)));
  const floor = posterior.y.map(() => 0);
  const step = posterior.x[1] - posterior.x[0];
  let below = 0;

  return [
    chart({
      says: `The shape is about ${number(life.shape.estimate)}, and 90% likely to be ${range(life.shape)}.`,
      x: { title: "Weibull shape (no unit)", from: 0, to: Math.max(prior.x.at(-1), posterior.x.at(-1)) },
      y: { title: "Probability per unit of shape", from: 0, to: top },
      marks: (plot) => [
        band(plot, "fit", posterior.x, floor, posterior.y),
        line(plot, "other", prior.x, prior.y),
        line(plot, "fit", posterior.x, posterior.y),
      ],
      notes: (plot) => flag(plot, "quiet", 1, "Wears out above 1"),
      readings: posterior.x.map((x, at) => {
        const mass = posterior.y[at] * step;
        below += mass;
        const above = `Chance that it is higher: ${chance(1 - below + mass / 2)}`;
        return { x, y: posterior.y[at], lines: [`Shape ${number(x)}`, above] };
      }),
    }),
    legend(["line.other", "Prior, before the records"], ["line.fit", "Posterior, with them"]),
  ];
}
