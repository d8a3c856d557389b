// A part's pictures. Each that cannot be drawn says why.

import { changeChart } from "../charts/change.js";
import { costChart } from "../charts/cost.js";
import { demandChart } from "../charts/demand.js";
import { shapeChart } from "../charts/shape.js";
import { survivalChart } from "../charts/survival.js";
import { number } from "../format.js";
import { card, code, empty } from "./blocks.js";
import { fitCards } from "./fit.js";
import { wordsFor } from "./tasks.js";

export function pictures(plan, { savedAge, level } = {}) {
  const { curves, terms } = plan;
  const picture = (title, note, content) => card({ title, note, level }, content);
  const survival = (curves.survival || curves.kaplan_meier) && survivalChart(plan);
  if (plan.advised.policy.action === "need_data") {
    return card(
      { title: "Survival", note: "What the records show so far.", level, wide: true },
      survival || empty("No unit has been watched for any time yet."),
    );
  }
  const { policy, change, spares, unit } = plan.advised;
  const words = wordsFor(policy);
  const noShape = terms.shape
    ? [`The settings fix the shape at ${number(terms.shape)}, so the records do not move it.`]
    : [
        `The fit has the single shape ${number(plan.advised.life.shape.estimate)}, with no prior or posterior to draw.`,
      ];
  return [
    change &&
      card(
        { title: "Life by date of fitting", note: "The advice is for a unit fitted now.", level, wide: true },
        changeChart(change, unit),
      ),
    picture(
      `Cost against ${words.name.toLowerCase()}`,
      words.trade,
      curves.cost ? costChart(plan, savedAge) : empty(words.needs()),
    ),
    picture("Survival", "The share of units that reach each age.", survival),
    picture(
      "Spares demand",
      spares?.pool ? "The units away for repair at any one time." : "Failures and planned swaps over the horizon.",
      curves.demand ? demandChart(plan) : empty("Set a ", code("horizon"), " to get the spares for it."),
    ),
    picture(
      "Does it wear out?",
      "The higher the shape, the more failures cluster at one age.",
      curves.shape_posterior ? shapeChart(plan) : empty(noShape),
    ),
    fitCards(plan, level),
  ];
}
