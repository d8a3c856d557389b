// The form for trying other costs or another risk.

import { html } from "../dom.js";
import { withUnit } from "../format.js";

/** `apply` gets the terms to try, or null to go back to the saved ones. */
export function trialForm({ saved: { terms, advised }, trying, busy, problem, apply, keep }) {
  const field = (name, label, value, limits) =>
    html("label", label, html("input", { name, type: "number", step: "any", value, ...limits }));
  const cost = { min: 0, required: terms.cost_planned != null };

  const onsubmit = (event) => {
    event.preventDefault();
    const given = [...new FormData(event.target)].filter(([, value]) => value !== "");
    apply(
      Object.fromEntries(given.map(([name, value]) => [name, name === "risk" ? value / 100 : Number(value)])),
    );
  };
  return html(
    `form.card.trial.${trying ? "trying" : ""}`,
    { "aria-label": "What if", "aria-busy": `${busy}`, onsubmit, onreset: () => apply(null) },
    html(
      "div.about",
      html("h2", "What if?"),
      html("p.note", "Try other terms. Nothing is saved until you keep them."),
    ),
    field("cost_planned", "Cost of a planned swap", terms.cost_planned, cost),
    field(
      "cost_failure",
      advised.policy.kind === "age" ? "Cost of a failure" : "Cost of a repair",
      terms.cost_failure,
      cost,
    ),
    field("risk", "Risk of running out (%)", Number((terms.risk * 100).toPrecision(12)), {
      min: 0.0001,
      max: 99.9999,
      required: true,
    }),
    field("own_age", withUnit("Interval of your own", advised.unit), null, { min: 1e-9 }),
    html("div.buttons", html("button.primary", "Try"), html("button", { type: "reset" }, "Reset"), keep),
    problem && html("p.problem", { role: "alert" }, inPlainWords(problem)),
  );
}

function inPlainWords(problem) {
  const plain = problem
    .replaceAll("cost_planned", "the cost of a planned swap")
    .replaceAll("cost_failure", "the cost of a failure");
  return plain[0].toUpperCase() + plain.slice(1);
}
