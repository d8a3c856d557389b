// Asks for the two costs of the parts that have none, which is all that stands between records and advice.

import { html } from "../dom.js";
import { counted } from "../format.js";
import { card } from "../views/blocks.js";
import { buttons, numberField, problemNote, valuesOf } from "../views/forms.js";
import { changeTerms } from "./terms.js";

const MOST_APART = 30;
const COSTS = [
  ["cost_planned", "Cost of a planned swap"],
  ["cost_failure", "Cost of a failure"],
];

/**
 * @param {{part: string, revision: number}[]} parts
 * @param {unknown} problem of the last try
 * @param {(save: () => Promise<unknown>) => void} attempt
 */
export function costsCard(parts, problem, attempt) {
  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    const values = valuesOf(/** @type {HTMLFormElement} */ (event.target));
    attempt(() => changeTerms(changesFrom(values, parts)));
  }
  const apart = parts.slice(0, MOST_APART).map(({ part }) =>
    html(
      "fieldset.fields",
      { "data-key": part },
      html("legend", part),
      COSTS.map(([key, label]) => numberField(label, `${key} ${part}`)),
    ),
  );
  const note = `For ${counted(parts.length, "part")}. Count labour and lost output too. Any one currency will do.`;
  return card(
    { title: "The two costs", note, wide: true },
    html(
      "form.stacked",
      { onsubmit },
      html(
        "div.fields",
        COSTS.map(([key, label]) => numberField(parts.length > 1 ? `${label}, for all` : label, key)),
      ),
      parts.length > 1 && html("details", html("summary", "Give some parts their own"), apart),
      problemNote(problem),
      buttons(html("button.primary", "Show the advice")),
    ),
  );
}

/**
 * @param {Record<string, string>} values
 * @param {{part: string, revision: number}[]} parts
 */
function changesFrom(values, parts) {
  const changes = parts.flatMap(({ part, revision }) => {
    const [planned, failure] = COSTS.map(([key]) => values[`${key} ${part}`] ?? values[key]);
    if (!planned !== !failure) throw new Error(`Give both costs of ${part}, or neither.`);
    return planned
      ? [[part, { cost_planned: Number(planned), cost_failure: Number(failure), revision }]]
      : [];
  });
  if (!changes.length) throw new Error("Give the two costs.");
  return Object.fromEntries(changes);
}
