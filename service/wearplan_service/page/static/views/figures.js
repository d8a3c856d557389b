// The figures behind a part's advice, and the terms that it was planned on.

import { html } from "../dom.js";
import { amount, money, number, percent, range, rounded } from "../format.js";
import { card } from "./blocks.js";

export function figuresCard({ advised: { life, policy, spares, yearly, unit, horizon_unit }, terms }, level) {
  const plain = (label, value, of) => value != null && [label, amount(value, of)];
  const given = (label, cost) => cost != null && [label, money(cost)];
  const estimated = (label, figure, of) =>
    figure && [label, amount(rounded(figure.estimate), of), figure.low != null && range(figure)];
  const [saving, bound] = [policy.saving_over_present && policy.saving_over_failure, life.at_least];
  const period = spares && amount(spares.horizon, horizon_unit);
  const fitted = terms.method === "bayes" && !terms.scale;
  const figures = [
    estimated("Weibull shape", life.shape),
    estimated("Weibull scale, by which 63% fail", life.scale, unit),
    estimated("Mean life", life.mean, unit),
    bound && [
      `B10 life, at a shape of ${number(bound.assumed_shape)}`,
      `at least ${amount(bound.b10, unit)}`,
    ],
    saving && [
      "Saving over running to failure",
      percent(saving.estimate),
      !terms.scale && range(saving, percent),
    ],
    fitted && plain("Best age by a plain best fit", rounded(policy.traditional_age), unit),
    given("Cost of a planned swap", terms.cost_planned),
    given(policy.kind === "minimal_repair" ? "Cost of a repair" : "Cost of a failure", terms.cost_failure),
    plain("Cost a year, for all units", rounded(yearly?.cost)),
    plain("Saved a year over present practice", rounded(yearly?.saving_over_present)),
    plain("Saved a year over running to failure", rounded(yearly?.saving_over_failure)),
    plain(`Cost of a position per ${unit ?? "unit of age"}`, policy.cost_rate),
    spares && plain(`Failures expected in ${period}`, spares.expected_failures),
    spares && plain(`Swaps expected in ${period}`, spares.expected_planned),
    spares?.on_hand != null && plain("Lead time", terms.lead_time, horizon_unit),
  ].filter(Boolean);
  const entry = ([label, value, interval]) =>
    html("div", html("dt.note", label), html("dd", value, interval && html("span.note", ` (${interval})`)));
  const note = figures.some(([, , interval]) => interval) && "With 90% intervals in brackets.";
  return (
    figures.length > 0 &&
    card({ title: "Figures and terms", note, level, wide: true }, html("dl.figures", figures.map(entry)))
  );
}
