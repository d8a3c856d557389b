// Lists the answers that a file is read with, each in words.

import { html } from "../dom.js";
import { card } from "./blocks.js";
import { button } from "./forms.js";

/** @typedef {{words: string, without: Attributes}} Answer `without` is the piece of a mapping that drops it. */

/** @type {Record<string, string>} */
const WORDS = {
  dmy: "Dates are written day first",
  mdy: "Dates are written month first",
  ymd: "Dates are written year first",
  ".": "Numbers have a decimal point",
  ",": "Numbers have a decimal comma",
};

/** @param {unknown} value */
const plain = (value) => `${value}`.replaceAll("_", " ");

/** @param {unknown} value */
const quoted = (value) => `“${[value].flat().join("”, “")}”`;

/**
 * @param {ImportReport} report
 * @param {(piece: Attributes) => void} settle
 */
export function answersCard({ mapping, mapping_was_kept }, settle) {
  const rows = answersIn(mapping).map(({ words, without }) =>
    html(
      "p",
      { "data-key": words },
      button("Forget", () => settle(without), words),
      ` ${words}`,
    ),
  );
  const kept = mapping_was_kept ? "Your answers for an earlier file like this are used again. " : "";
  const note = `${kept}Forget one to give another.`;
  return rows.length > 0 && card({ title: "Your answers", note, wide: true }, html("div.stacked", rows));
}

/**
 * @param {Attributes} section
 * @param {string[]} [path] the keys that lead to the section
 * @returns {Answer[]}
 */
export function answersIn(section, path = []) {
  return Object.entries(section).flatMap(([key, value]) => {
    const keys = [...path, key];
    if (value?.constructor === Object) return answersIn(/** @type {Attributes} */ (value), keys);
    const items = Array.isArray(value) && path.at(-1) !== "columns" && value.length ? value : [value];
    return items.map((item) => {
      const others = items.filter((other) => other !== item);
      const without = keys.reduceRight(
        (/** @type {unknown} */ inner, outer) => ({ [outer]: inner }),
        others.length ? others : null,
      );
      return { words: inWords(keys, item), without: /** @type {Attributes} */ (without) };
    });
  });
}

/**
 * @param {string[]} keys
 * @param {unknown} value
 * @returns {string}
 */
function inWords(keys, value) {
  const [key, name, word] = keys;
  switch (key) {
    case "sheets":
      return `Sheet ${quoted(name)}: ${inWords(keys.slice(2), value)}`;
    case "columns":
      return value ? `The ${plain(name)} is under ${quoted(value)}` : `No column gives the ${plain(name)}`;
    case "values":
      return `The ${plain(name)} ${quoted(word)} means ${quoted(plain(value))}`;
    case "constants":
      return `Where no ${plain(name)} is given, it is ${quoted(value)}`;
    case "skip":
      return `Rows with ${quoted(value)} under ${quoted(name)} are left out`;
    case "keep":
      return `Rows with ${quoted(value)} under ${quoted(name)} are used`;
    case "unused":
      return `The column ${quoted(value)} makes no difference`;
    case "rules":
      return ruleInWords(Object(value));
    default:
      return WORDS[`${value}`] ?? `${keys.map(plain).join(", ")}: ${plain(value)}`;
  }
}

/** @param {{when?: Attributes, set?: Attributes, skip?: boolean}} rule */
function ruleInWords({ when = {}, set = {}, skip }) {
  const tests = Object.entries(when).map(([header, words]) => `${quoted(words)} under ${quoted(header)}`);
  const effects = Object.entries(set).map(([field, value]) => `the ${plain(field)} ${quoted(value)}`);
  const rows = tests.length ? `Rows with ${tests.join(" and ")}` : "All other rows";
  return `${rows} ${skip ? "are left out" : `have ${effects.join(" and ") || "what they say"}`}`;
}
