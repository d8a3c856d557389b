// Edits a part's costs, limits and stock count, and keeps the terms of a "What if?".

import { moment } from "../dates.js";
import { html } from "../dom.js";
import { exact, exactAmount, money, NONE, number } from "../format.js";
import { get } from "../live/api.js";
import { rights, send } from "../live/write.js";
import { card } from "../views/blocks.js";
import { button, field, numberField, openDialog, tick } from "../views/forms.js";
import { table } from "../views/table.js";
import { asTyped, fromTyped, labelWithUnit, termField, termsOf, valueAt } from "../views/term-fields.js";
import { withEffect } from "./effect.js";

/** @import {Term} from "../views/term-fields.js" */

/** @type {Record<string, string>} */
const POLICIES = {
  age: "Replace at an age, or on failure",
  minimal_repair: "Repair failures, and replace at an age",
  proof_test: "Test for hidden failures",
  inspect: "Inspect for defects",
};
const OPEN_SECTIONS = ["Costs", "Spares", "Life and limits"];
const UPPER_END = "prior.life.high";

/**
 * Terms are changed through the route for many parts, since a browser would resolve a part named ".." in a path.
 * @param {Record<string, Attributes>} changes by part
 * @param {string} [by]
 */
export function changeTerms(changes, by) {
  return send("PATCH", `v1/terms?${new URLSearchParams({ via: "page", ...(by && { by }) })}`, changes);
}

/**
 * @param {string} part
 * @param {AbortSignal} [signal]
 * @returns {Promise<PartTerms>}
 */
export function loadTerms(part, signal) {
  return get("page/terms", { name: part }, signal);
}

/**
 * @param {Recommendation} advised
 * @param {PartTerms} found
 */
export function termsCard(advised, found) {
  const isSet = (/** @type {Term} */ { key }) =>
    found.sources[key] && found.sources[key].source !== "default";
  const rows = termsOf(advised, found)
    .filter((term) => isSet(term) || term.key === "risk")
    .map((term) => ({ ...term, from: origin(found.sources[term.key]) }));
  /** @type {Column<(typeof rows)[number]>[]} */
  const columns = [
    { title: "Term", cell: ({ label }) => label },
    { title: "Value", numeric: true, cell: (term) => inWords(term, term.value) },
    { title: "From", cell: ({ from }) => html("span.note.prose", from) },
  ];
  const tools = rights.mayWrite && button("Edit terms", () => edit(advised, found));
  return card(
    { title: "Terms", note: "The costs, limits and stock that the advice rests on.", tools, wide: true },
    table({ label: "Terms", columns, rows, key: ({ key }) => key }),
  );
}

/**
 * @param {Term} term
 * @param {unknown} value
 */
function inWords(term, value) {
  if (value == null) return "nothing";
  if (typeof value === "string") return POLICIES[value] ?? value;
  if (Array.isArray(value)) return `${exact(value[0])} to ${exactAmount(value[1], term.unit)}`;
  const figure = asTyped(term, value);
  if (term.unit === "money") return money(figure);
  return term.unit === "%"
    ? `${exact(figure)}%`
    : exactAmount(figure, term.unit === "count" ? null : term.unit);
}

/** @param {PartTerms["sources"][string] | undefined} source */
function origin(source) {
  if (!source) return NONE;
  const where = { file: "The settings file", flag: "The command line", default: "The default" }[
    source.source
  ];
  return where ?? `Changed ${moment(source.at)}${source.by ? ` by ${source.by}` : ""} (${source.via})`;
}

/**
 * @param {Recommendation} advised
 * @param {PartTerms} found
 */
function edit(advised, found) {
  const terms = termsOf(advised, found);
  const sections = [...new Set(terms.map(({ section }) => section))].map((section) => ({
    section,
    inside: terms.filter((term) => term.section === section),
  }));
  const content = () => [
    html("p.note", "A field that you empty goes back to the settings file."),
    sections.map(({ section, inside }) =>
      html(
        "details.section",
        { open: OPEN_SECTIONS.includes(section), "data-key": section },
        html("summary", section),
        html(
          "div.fields",
          inside.map((term) => fieldsOf(term, advised)),
        ),
      ),
    ),
  ];
  const changeFrom = (/** @type {Record<string, string>} */ values) =>
    Object.fromEntries(terms.flatMap((term) => changesTo(term, values)));
  askToChange(
    { title: `Terms of ${advised.part}`, action: "Save", content },
    advised.part,
    terms,
    changeFrom,
  );
}

/**
 * @param {Term} term
 * @param {Recommendation} advised
 */
function fieldsOf(term, { stock_count: count }) {
  const { key, label, value } = term;
  if (key === "policy") {
    const option = (/** @type {string} */ name) =>
      html("option", { value: name, selected: name === value }, POLICIES[name]);
    return html(
      "label",
      { "data-key": key },
      label,
      html("select", { name: key }, Object.keys(POLICIES).map(option)),
    );
  }
  if (key === "prior.life") {
    const [low, high] = Array.isArray(value) ? value : [];
    return [
      html(
        "p.note",
        "With few failures, a prior on the life helps. Give the range that you are 90% sure holds the age by which 63% of units fail.",
      ),
      numberField(labelWithUnit({ ...term, label: "Typical life, at least" }), key, { value: low }),
      numberField(labelWithUnit({ ...term, label: "Typical life, at most" }), UPPER_END, { value: high }),
    ];
  }
  if (key !== "on_hand" || value == null) return termField(term);
  // The field starts empty, so that a count equal to the last is still seen to be a new one.
  const since = count
    ? ` on ${moment(count.counted_at)}, and jobs have used ${number(count.used)} since`
    : "";
  return [
    html(
      "p.note",
      `The last count was ${inWords(term, value)}${since}. A number here is a new count, as of now.`,
    ),
    termField(term, { value: null }),
    tick("Forget the last count", { name: "forget-count" }),
  ];
}

/**
 * The term's key and its new value, if the form changes it.
 * @param {Term} term
 * @param {Record<string, string>} values
 * @returns {[string, unknown][]}
 */
function changesTo(term, values) {
  const { key } = term;
  if (key === "on_hand")
    return key in values || values["forget-count"] ? [[key, fromTyped(term, values[key])]] : [];
  /** @type {unknown} */
  let typed = key === "policy" ? values[key] : fromTyped(term, values[key]);
  if (key === "prior.life" && (key in values || UPPER_END in values)) {
    const [low, high] = [Number(values[key]), Number(values[UPPER_END])];
    if (!(low > 0 && low < high))
      throw new Error("Give both ends of the typical life, above 0 and the lower first.");
    typed = [low, high];
  }
  return same(typed, term.value) ? [] : [[key, typed]];
}

/**
 * @param {unknown} value
 * @param {unknown} other
 */
function same(value, other) {
  const written = (/** @type {unknown} */ given) =>
    typeof given === "number" ? given.toPrecision(14) : `${given}`;
  return written(value) === written(other);
}

/**
 * @param {string} part
 * @param {Record<string, number>} tried
 * @param {Term[]} terms with the values that were saved when each was first tried
 * @param {() => void} kept
 */
export function keepButton(part, tried, terms, kept) {
  const listed = terms.filter(({ key }) => key in tried);
  const content = () => [
    html("p", `These become the terms of ${part} for everyone, and its advice is published again.`),
    listed.map((term) => html("p", `${term.label}: `, html("strong", inWords(term, tried[term.key])))),
  ];
  const dialog = { title: "Keep these terms", action: "Keep", content };
  return rights.mayWrite && button(dialog.title, () => askToChange(dialog, part, terms, () => tried, kept));
}

/**
 * Opens a dialog that changes terms. Where one of them has changed since the planner saw it, it asks which to keep.
 * @param {{title: string, action: string, content: () => Content}} dialog
 * @param {string} part
 * @param {Term[]} terms as the planner saw them
 * @param {(values: Record<string, string>) => Attributes} changeFrom
 * @param {() => void} [done]
 */
function askToChange({ title, action, content }, part, terms, changeFrom, done) {
  /** That of the terms which the change was last checked against. */
  let revision = 0;

  /**
   * @param {Record<string, string>} values
   * @returns {Attributes}
   */
  function change(values) {
    return Object.fromEntries(
      Object.entries(changeFrom(values)).filter(([key, value]) => values[`leave ${key}`] !== `${value}`),
    );
  }

  /** @param {Record<string, string>} values */
  async function doubts(values) {
    const [wanted, latest] = [change(values), await loadTerms(part)];
    revision = latest.revision;
    return terms.flatMap((term) => {
      const theirs = valueAt(latest, term.key);
      // A value that is already as wanted may be this very change, whose answer was lost.
      if (!(term.key in wanted) || same(theirs, term.value) || same(theirs, wanted[term.key])) return [];
      const [now, yours] = [inWords(term, theirs), inWords(term, wanted[term.key])];
      const words = `“${term.label}” has meanwhile become ${now}. ${origin(latest.sources[term.key])}. Yours is ${yours}.`;
      const givenUp = { [`leave ${term.key}`]: `${wanted[term.key]}` };
      return { words, fixes: [{ label: `Leave it at ${now}`, values: givenUp }] };
    });
  }

  /** @param {Record<string, string>} values */
  async function submit(values) {
    const patch = { ...change(values), revision };
    const saving = () => changeTerms({ [part]: patch }, values.by).catch(inPlainWords);
    const effect = Object.keys(patch).length > 1 && (await withEffect([part], saving));
    done?.();
    return effect;
  }

  const fields = () => [
    content(),
    field("Your name, for the record", "by", { maxlength: 200, autocomplete: "name" }),
    terms.map(({ key }) => html("input", { name: `leave ${key}`, hidden: true })),
  ];
  openDialog({ title, action, content: fields, doubts, submit });
}

/** @param {Refusal} refusal */
function inPlainWords(refusal) {
  throw refusal.field === "revision"
    ? new Error("The terms changed at this very moment. Try again.")
    : refusal;
}
