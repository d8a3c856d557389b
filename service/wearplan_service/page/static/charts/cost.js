// The long-run cost against the replacement age.

import { html } from "../dom.js";
import { amount, number, range, rounded, withUnit } from "../format.js";
import { wordsFor } from "../views/tasks.js";
import { chart, legend } from "./chart.js";
import { band, dot, flag, line, stripe } from "./marks.js";
import { roundUp } from "./scale.js";

/** `savedAge` is the age advised on the saved terms, while others are being tried. */
export function costChart({ advised: { policy, unit, groups }, terms, curves }, savedAge) {
  const { age, estimate, low, high } = curves.cost;
  const never = curves.run_to_failure?.estimate;
  const level = policy.cost_rate ?? Math.min(...estimate);
  // The cost soars at small ages, which would flatten the part that matters.
  const top = roundUp(Math.min(Math.max(1.8 * level, 1.2 * (never ?? 0)), 4 * level));
  const log = age.at(-1) / age[0] > 50;
  const per = `per ${unit ?? "unit of age"}`;
  const label = groups?.length > 1 ? "One age for all" : "Advised";
  const [advised, { name, doing }] = [policy.age ?? policy.interval, wordsFor(policy)];
  const advice = advised ? `${label}: ${amount(rounded(advised), unit)}` : `No ${name.toLowerCase()} is advised`;

  const cautious = advised && Math.min(...estimate) < 0.98 * level;

  return [
    chart({
      says: `Cost against ${name.toLowerCase()}. ${advice}.`,
      x: { title: withUnit(name, unit), from: log ? age[0] : 0, to: age.at(-1), log },
      y: { title: `Cost of a position ${per}`, from: 0, to: top },
      marks: (plot) => [
        policy.window && stripe(plot, "window", policy.window.low, policy.window.high ?? Infinity),
        band(plot, "fit", age, low, high),
        never && line(plot, "other", [log ? age[0] : 0, age.at(-1)], [never, never]),
        line(plot, "fit", age, estimate),
      ],
      notes: (plot) => [
        terms.present_interval && flag(plot, "quiet", terms.present_interval, "Present interval", 1),
        savedAge && flag(plot, "quiet", savedAge, "Saved terms", 2),
        advised && [flag(plot, "advised", advised, advice), dot(plot, "advised", advised, level)],
      ],
      readings: age.map((x, at) => ({
        x,
        y: estimate[at],
        lines: [
          `${doing} ${amount(x, unit)}`,
          `Costs ${number(estimate[at])} ${per}`,
          terms.scale == null && `90% interval:  ${range({ low: low[at], high: high[at] })}`,
        ],
      })),
    }),
    legend(
      ["line.fit", "Estimate"],
      terms.scale == null && ["band.fit", "90% band"],
      policy.window && ["window", "2% cost window"],
      never && ["line.other", `Run to failure: ${number(never)}${never > top ? ", off the top" : ""}`],
    ),
    cautious &&
      html(
        "p.note",
        "The advice weighs every lifetime that the records allow, so it need not lie at the line's lowest point.",
      ),
  ];
}
