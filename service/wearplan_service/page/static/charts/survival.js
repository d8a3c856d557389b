// The fitted survival curve, over what the records show by themselves.

import { amount, number, percent, withUnit } from "../format.js";
import { chart, legend } from "./chart.js";
import { band, flag, line, stepped } from "./marks.js";

export function survivalChart({ advised: { policy, unit, groups }, terms, curves }) {
  const { survival: fit, kaplan_meier: seen } = curves;
  const ages = fit?.age ?? seen.x;
  const lowest = Math.min(...(fit?.estimate ?? []), ...(seen?.y ?? []));
  // Where almost nothing has failed, the whole scale would show two flat lines.
  const from = [0.99, 0.95, 0.9, 0.75, 0.5].find((floor) => lowest > floor && lowest < 1) ?? 0;
  const share = (value) => `${number(Math.round(value * 1000) / 10)}%`;
  const uncertain = fit && terms.scale == null;

  const reading = (age, at) => {
    const recorded = seen && age <= seen.x.at(-1) ? seen.y[seen.x.findLastIndex((x) => x <= age)] : null;
    const lines = [
      `At ${amount(age, unit)}`,
      fit && `${share(fit.estimate[at])} not yet failed`,
      uncertain && `90% interval:  ${share(fit.low[at])} to ${share(fit.high[at])}`,
      recorded != null && `In the records: ${share(recorded)}`,
    ];
    return { x: age, y: fit ? fit.estimate[at] : recorded, lines };
  };

  return [
    chart({
      says: `Survival against age, falling to ${percent(lowest)} by ${amount(ages.at(-1), unit)}.`,
      x: { title: withUnit("Age", unit), from: 0, to: ages.at(-1) },
      y: { title: "Units not yet failed (%)", from, to: 1, label: share },
      marks: (plot) => [
        fit && [band(plot, "fit", ages, fit.low, fit.high), line(plot, "fit", ages, fit.estimate)],
        seen && line(plot, "seen", ...stepped(seen.x, seen.y)),
      ],
      notes: (plot) => policy.age && !(groups.length > 1) && flag(plot, "advised", policy.age, "Advised"),
      readings: ages.map(reading),
    }),
    legend(
      fit && ["line.fit", uncertain ? "Fitted life" : "Known lifetime"],
      uncertain && ["band.fit", `90% ${terms.method === "mle" ? "confidence" : "credible"} band`],
      seen && ["line.seen", "Records (Kaplan-Meier)"],
    ),
  ];
}
