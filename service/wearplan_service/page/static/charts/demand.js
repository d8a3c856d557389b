// How many spares the horizon will take, and how many of those outcomes the stock covers.

import { svg } from "../dom.js";
import { amount, counted, number } from "../format.js";
import { chart, legend } from "./chart.js";
import { flag } from "./marks.js";
import { roundUp } from "./scale.js";

export function demandChart({ advised: { spares, horizon_unit }, curves: { demand } }) {
  const share = (value) => `${number(Number((value * 100).toPrecision(2)))}%`;
  const bars = demand.count.map((first, at) => ({
    first,
    last: (demand.count[at + 1] ?? first + demand.width) - 1,
    chance: demand.chance[at],
  }));
  const period = amount(spares.horizon, horizon_unit);
  const margin = Math.max(demand.width / 2, (6 - bars.length) / 2);
  const from = Math.max(bars[0].first - margin, 0) - 0.5;

  const bar = ({ x, y, bottom }, { first, last, chance }) => {
    const width = x(last + 0.5) - x(first - 0.5);
    const gap = Math.min(width * 0.16, 8);
    const box = { x: x(first - 0.5) + gap / 2, width: width - gap, y: y(chance), height: bottom - y(chance) };
    return svg(`rect.${last <= spares.stock ? "covered" : "short"}`, box);
  };
  const reading = ({ first, last, chance }) => ({
    x: (first + last) / 2,
    y: chance,
    lines: [
      `${first < last ? `${number(first)} to ` : ""}${counted(last, "spare")}`,
      `Chance: ${chance < 1e-4 ? "under 0.01%" : share(chance)}`,
    ],
  });

  return [
    chart({
      says: `${spares.pool ? "Units away for repair" : `Spares needed in ${period}`}. A stock of ${spares.stock} has a ${share(spares.risk)} risk at most.`,
      x: {
        title: spares.pool ? "Units away for repair" : `Spares needed in the next ${period}`,
        from,
        to: bars.at(-1).last + margin + 0.5,
        whole: true,
      },
      y: { title: "Chance (%)", from: 0, to: roundUp(Math.max(...demand.chance, 0.001)), label: share },
      marks: (plot) => bars.map((one) => bar(plot, one)),
      notes: (plot) => [
        flag(plot, "advised", spares.stock + 0.5, `Hold ${number(spares.stock)}`),
        spares.on_hand != null &&
          flag(plot, "quiet", spares.on_hand + 0.5, `On hand: ${number(spares.on_hand)}`, 1),
      ],
      readings: bars.map(reading),
    }),
    legend(
      ["covered", "Covered by the stock"],
      ["short", `Runs out: ${number(spares.risk * 100)}% risk at most`],
      demand.width > 1 && ["none", `Each bar spans ${number(demand.width)}`],
    ),
  ];
}
