// The advice from a table of ages. It has no dates, so it is shown and not stored.

import { html } from "../dom.js";
import { basis, verdict } from "./advice.js";
import { card, cards } from "./blocks.js";
import { buttons, numberField, valuesOf } from "./forms.js";
import { pictures } from "./pictures.js";

/**
 * @param {ImportReport} report
 * @param {(costs: Record<string, string>) => void} useCosts
 */
export function lifeTableAdvice({ advice, problem }, useCosts) {
  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    useCosts(valuesOf(/** @type {HTMLFormElement} */ (event.target)));
  }
  const { cost_planned, cost_failure } = advice[0].terms;
  const form = html(
    "form.fields",
    { onsubmit },
    numberField("Cost of a planned swap", "cost_planned", { value: cost_planned, required: true }),
    numberField("Cost of a failure", "cost_failure", { value: cost_failure, required: true }),
    buttons(html("button.primary", "Show the advice")),
  );
  const part = (/** @type {DrawnPlan} */ plan) =>
    html(
      "article.screen",
      { "data-key": `advice ${plan.advised.part}` },
      html("header.heading", html("div", html("h2.large", plan.advised.part), html("p.note", basis(plan)))),
      verdict(plan),
      cards(pictures(plan, { level: 3 })),
    );
  return [card({ title: "The two costs", note: problem, wide: true }, form), advice.map(part)];
}
