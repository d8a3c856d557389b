// What a file could give beyond its records: the units' attributes, and the terms that its log shows.

import { html } from "../dom.js";
import { tick } from "./forms.js";

const MOST_SHOWN = 10;
/** @type {[string, string[]][]} */
const TERMS = [
  ["Take the present interval from this log", ["present_interval"]],
  ["Take the two costs from this log", ["cost_planned", "cost_failure"]],
];

/**
 * @param {FileTable} read
 * @param {(piece: Attributes) => void} set
 */
export function attributeChoices({ attributes, likely_attributes, likely_size, columns }, set) {
  const size = columns.size ?? likely_size;
  const ticks = [...attributes, ...likely_attributes]
    .sort()
    .map((header) =>
      box(header, attributes.includes(header), (on) =>
        set({ attributes: toggled(attributes, [header], on) }),
      ),
    );
  const sized =
    size &&
    box(`${size}, as each unit’s size`, "size" in columns, (on) =>
      set({ columns: { size: on ? size : null } }),
    );
  return (
    Boolean(ticks.length || size) &&
    html(
      "section",
      { "data-key": "attributes" },
      html("h3", "What sets units apart"),
      html("p.note", "Tick what may bear on a unit’s risk. A column that proves not to matter does no harm."),
      html("div.fields", ticks, sized),
    )
  );
}

/**
 * @param {FileTable} read
 * @param {Attributes} mapping
 * @param {(piece: Attributes) => void} set
 */
export function termChoices({ proposed_terms }, mapping, set) {
  const taken = /** @type {string[]} */ (mapping.terms_from_log ?? []);
  const offers = TERMS.map(([label, terms]) => {
    const parts = proposed_terms.filter((proposal) => terms[0] in proposal.terms);
    const more = parts.length - MOST_SHOWN;
    const lines = parts.slice(0, MOST_SHOWN).map(({ part, why }) => html("li", `${part}: ${why}`));
    return (
      parts.length > 0 && [
        box(label, taken.includes(terms[0]), (on) => set({ terms_from_log: toggled(taken, terms, on) })),
        html("ul.plain", lines, more > 0 && html("li", `And ${more} more.`)),
      ]
    );
  });
  return (
    proposed_terms.length > 0 &&
    html("section", { "data-key": "practice" }, html("h3", "Present practice"), offers)
  );
}

/**
 * @param {string} label
 * @param {boolean} checked
 * @param {(on: boolean) => void} change
 */
function box(label, checked, change) {
  const onchange = (/** @type {Event} */ event) =>
    change(/** @type {HTMLInputElement} */ (event.target).checked);
  return tick(label, { checked, onchange });
}

/**
 * Null, once the list is empty, so that the answer is dropped.
 * @param {string[]} list
 * @param {string[]} items
 * @param {boolean} on
 */
function toggled(list, items, on) {
  const changed = [...list.filter((item) => !items.includes(item)), ...(on ? items : [])];
  return changed.length ? changed : null;
}
