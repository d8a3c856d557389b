// A part's pictures. Each that cannot be drawn says why.

import { costChart } from "../charts/cost.js";
import { demandChart } from "../charts/demand.js";
import { shapeChart } from "../charts/shape.js";
import { survivalChart } from "../charts/survival.js";
import { number } from "../format.js";
import { card, code, empty } from "./blocks.js";
import { fitCards } from "./fit.js";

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
  const noCosts = ["Set ", code("cost_planned"), " and ", code("cost_failure"), " to get a replacement age."];
  const noShape = terms.shape
    ? [`The settings fix the shape at ${number(terms.shape)}, so the records do not move it.`]
    : [
        `The fit has the single shape ${number(plan.advised.life.shape.estimate)}, with no prior or posterior to draw.`,
      ];
  return [
    picture(
      "Cost against replacement age",
      "Replacing early wastes life; replacing late risks failures.",
      curves.cost ? costChart(plan, savedAge) : empty(noCosts),
    ),
    picture("Survival", "The share of units that reach each age.", survival),
    picture(
      "Spares demand",
      "Failures and planned swaps over the horizon.",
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
