// The long-run cost against the replacement age.

import { svg } from "../dom.js";
import { amount, number, range, withUnit } from "../format.js";
import { chart, legend } from "./chart.js";
import { band, dot, flag, line, stripe } from "./marks.js";
import { roundUp } from "./scale.js";

/** `savedAge` is the age advised on the saved terms, while others are being tried. */
export function costChart({ advised: { policy, unit }, terms, curves }, savedAge) {
  const { age, estimate, low, high } = curves.cost;
  const never = curves.run_to_failure?.estimate;
  const level = policy.cost_rate ?? Math.min(...estimate);
  // The cost soars at small ages, which would flatten the part that matters.
  const top = roundUp(Math.min(Math.max(1.8 * level, 1.2 * (never ?? 0)), 4 * level));
  const log = age.at(-1) / age[0] > 50;
  const per = `per ${unit ?? "unit of age"}`;
  const advice = policy.age ? `Advised: ${amount(policy.age, unit)}` : "No replacement age is advised";

  return [
    chart({
      says: `Cost against replacement age. ${advice}.`,
      x: { title: withUnit("Replacement age", unit), from: log ? age[0] : 0, to: age.at(-1), log },
      y: { title: `Cost of a position ${per}`, from: 0, to: top },
      marks: (plot) => [
        policy.window && stripe(plot, "window", policy.window.low, policy.window.high ?? Infinity),
        band(plot, "fit", age, low, high),
        never && line(plot, "other", [log ? age[0] : 0, age.at(-1)], [never, never]),
        line(plot, "fit", age, estimate),
      ],
      notes: (plot) => [
        never > top && svg("text.end", { x: plot.right, y: plot.top - 9 }, `↑ ${number(never)}`),
        terms.present_interval && flag(plot, "quiet", terms.present_interval, "Present interval", 1),
        savedAge && flag(plot, "quiet", savedAge, "Saved terms", 2),
        policy.age && [flag(plot, "advised", policy.age, advice), dot(plot, "advised", policy.age, level)],
      ],
      readings: age.map((x, at) => ({
        x,
        y: estimate[at],
        lines: [
          `Replace at ${amount(x, unit)}`,
          `Costs ${number(estimate[at])} ${per}`,
          terms.scale == null && `90%: ${range({ low: low[at], high: high[at] })}`,
        ],
      })),
    }),
    legend(
      ["line.fit", "Estimate"],
      terms.scale == null && ["band.fit", "90% band"],
      policy.window && ["window", "Within 2% of the least cost"],
      never && ["line.other", `Run to failure: ${number(never)}`],
    ),
  ];
}
