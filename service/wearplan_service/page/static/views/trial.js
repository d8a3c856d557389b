// The form for trying other costs or another risk.

import { html } from "../dom.js";
import { withUnit } from "../format.js";
import { numberField, valuesOf } from "./forms.js";
import { inFormWords } from "./problems.js";
import { asTyped, fromTyped, termField } from "./term-fields.js";

/**
 * `tried` holds only the terms that the planner changed, so the others follow the saved ones.
 * `apply` gets those to try and an interval, or nothing to go back to the saved terms.
 */
export function trialForm({ terms, advised, tried, ownAge, busy, problem, apply, keep }) {
  const always = ["cost_planned", "cost_failure", "risk"];
  const offered = terms.filter(
    ({ key, value }) => always.includes(key) || (value != null && /^(modes\.|cost_test|cost_hidden)/.test(key)),
  );
  const field = (term) => {
    const value = asTyped(term, tried[term.key]);
    // A field keeps what was typed in it for as long as it has the same key.
    return termField(term, { value, required: term.value != null, "data-key": `${value}` });
  };

  const onsubmit = (event) => {
    event.preventDefault();
    const values = valuesOf(event.target);
    const changed = offered.filter((term) => term.key in values && Number(values[term.key]) !== asTyped(term));
    apply(Object.fromEntries(changed.map((term) => [term.key, fromTyped(term, values[term.key])])), values.own_age);
  };
  const hasModeCosts = offered.some(({ key }) => key.startsWith("modes."));
  return html(
    `form.card.trial.${Object.keys(tried).length ? "trying" : ""}`,
    { "aria-label": "What if", "aria-busy": `${busy}`, onsubmit, onreset: () => apply({}) },
    html(
      "div.about",
      html("h2", "What if?"),
      html("p.note", "Try other terms. Nothing is saved until you keep them."),
      hasModeCosts && html("p.note", "The general cost does not count for a mode that has its own."),
    ),
    offered.map(field),
    numberField(withUnit("Interval of your own", advised.unit), "own_age", { value: ownAge, min: 1e-9 }),
    html("div.buttons", html("button.primary", "Try"), html("button", { type: "reset" }, "Reset"), keep),
    problem && html("p.problem", { role: "alert" }, inFormWords(problem, document.querySelector("form.trial"))),
  );
}
