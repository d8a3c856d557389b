// Lets a planner settle how a file is read. Each answer is a piece of a `[files]` section of the settings.

import { html } from "../dom.js";
import { card } from "./blocks.js";
import { button, buttons, choice, field, valuesOf } from "./forms.js";

/** @typedef {(piece: Attributes) => void} Settle */

/** @type {Record<string, [string, Record<string, string>]>} */
const SETTINGS = {
  kind: [
    "The table holds",
    {
      event_log: "A row for each job or event",
      dated_lives: "A row for each life, with dates",
      register: "A row for each unit in service",
      terms: "Costs and stock for each part",
      ignore: "Nothing to use",
    },
  ],
  date_order: ["Dates are written", { dmy: "Day first", mdy: "Month first", ymd: "Year first" }],
  decimal: ["Numbers are written", { ".": "With a decimal point", ",": "With a decimal comma" }],
  unfailed: [
    "An end date with no failure means",
    { in_service: "Still in service", removed: "Taken out then" },
  ],
};

/** The fields that most tables need. The others wait behind a fold. */
const USUAL = ["asset", "part", "time", "type", "status", "order"];

/** @param {unknown} value @returns {value is Attributes} */
const isSection = (value) => value?.constructor === Object;

/**
 * Lays a piece over a mapping, key by key. A null stays, so that the service drops the key that it has kept.
 * @param {Attributes} mapping
 * @param {Attributes} piece
 * @param {Attributes} [inForce] if given, the piece's lists are added to the lists in this
 * @returns {Attributes}
 */
export function merged(mapping, piece, inForce = {}) {
  const section = (/** @type {unknown} */ value) => (isSection(value) ? value : {});
  const entries = Object.entries(piece).map(([key, value]) => {
    if (isSection(value)) return [key, merged(section(mapping[key]), value, section(inForce[key]))];
    const before = inForce[key];
    return [key, Array.isArray(value) && Array.isArray(before) ? [...new Set([...before, ...value])] : value];
  });
  return { ...mapping, ...Object.fromEntries(entries) };
}

/**
 * @param {FileReport["questions"]} questions
 * @param {Settle} answer
 */
export function questionsCard(questions, answer) {
  const asked = questions.map(({ text, choices }) =>
    html(
      "div.question",
      { role: "group", "aria-label": withoutSettings(text), "data-key": text },
      html("p", withoutSettings(text)),
      buttons(choices.map(({ label, mapping }) => button(plainLabel(label), () => answer(mapping)))),
    ),
  );
  return asked.length > 0 && card({ title: "Questions", note: "Your answers are kept.", wide: true }, asked);
}

/**
 * A question may end with what to write in the settings file, which the buttons make needless.
 * @param {string} text
 */
function withoutSettings(text) {
  return text.replace(/\nUnder \[files\..*$/s, "").replace(/; set `\w+` to [^;]*$/, ".");
}

/**
 * Some choices come as the line of settings that they stand for.
 * @param {string} label
 */
function plainLabel(label) {
  const [, key, value] = label.match(/^([\w.]+) = "(.*)"$/) ?? [];
  if (key?.startsWith("columns.") && value) return `The ${key.slice("columns.".length)} is under “${value}”`;
  return SETTINGS[key]?.[1][value] ?? label;
}

/**
 * @param {FileTable} read
 * @param {FileReport} report
 * @param {Settle} settle
 */
export function readingControls(read, { mapping, problem }, settle) {
  const { sheet, headers, columns, fields } = read;
  const own = /** @type {Attributes} */ ((sheet ? Object(mapping.sheets)[sheet] : mapping) ?? {});
  /** @type {Settle} */
  const set = (piece) => settle(sheet ? { sheets: { [sheet]: piece } } : piece);

  const settings = Object.entries(SETTINGS)
    .filter(([key]) => key !== "unfailed" || read.kind === "dated_lives")
    .map(([key, [label, words]]) =>
      choice(label, [["", "As it seems"], ...Object.entries(words)], `${own[key] ?? ""}`, (value) =>
        set({ [key]: value || null }),
      ),
    );
  const column = (/** @type {string} */ name) =>
    choice(
      `Column for ${name}`,
      options("None", [...headers, columns[name]]),
      columns[name] ?? "",
      (header) => set({ columns: { [name]: header } }),
    );
  const first = fields.filter((name) => USUAL.includes(name) || name in columns);
  const lacksPart = fields.includes("part") && !headers.includes(columns.part);
  const others = fields.filter((name) => !first.includes(name));
  return html(
    "details.reading-controls",
    { "data-key": "controls", open: Boolean(problem) || lacksPart },
    html("summary", "Read it in another way"),
    html("div.fields", settings, first.map(column)),
    others.length > 0 &&
      html("details", html("summary", "Other columns"), html("div.fields", others.map(column))),
    lacksPart && [onePart(own, set), partsFromText(headers, own, set)],
    Object.keys(own).length > 0 &&
      buttons(
        button("Forget my answers", () =>
          set(Object.fromEntries(Object.keys(own).map((key) => [key, null]))),
        ),
      ),
  );
}

/**
 * @param {string} none the words for choosing none
 * @param {string[]} names
 * @returns {[string, string][]}
 */
function options(none, names) {
  /** @type {[string, string][]} */
  const named = [...new Set(names)].filter(Boolean).map((name) => [name, name]);
  return [["", none], ...named];
}

/**
 * @param {Attributes} mapping
 * @param {Settle} set
 */
function onePart(mapping, set) {
  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    set({ constants: { part: valuesOf(/** @type {HTMLFormElement} */ (event.target)).part ?? null } });
  }
  return html(
    "form.fields",
    { onsubmit, "data-key": "one part" },
    field("If all rows are of one part, its name", "part", {
      value: Object(mapping.constants).part,
      maxlength: 200,
    }),
    buttons(html("button", "Use this name")),
  );
}

/**
 * For an export that names the part only in a description. Each name becomes a rule, and other rows are skipped.
 * @param {string[]} headers
 * @param {Attributes} mapping
 * @param {Settle} set
 */
function partsFromText(headers, mapping, set) {
  const rules = /** @type {{when?: Attributes, set?: {part?: string}}[]} */ (mapping.rules ?? []);
  const [searched] = Object.keys(rules[0]?.when ?? {});
  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    const { header, names = "" } = valuesOf(/** @type {HTMLFormElement} */ (event.target));
    const parts = names.split(",").flatMap((name) => name.trim() || []);
    const own = parts.map((part) => ({ when: { [header]: [part] }, set: { part } }));
    set({ rules: parts.length ? [...own, { skip: true }] : null });
  }
  const listed = headers.map((value) => html("option", { value, selected: value === searched }, value));
  return html(
    "form.fields",
    { onsubmit, "data-key": "parts from text" },
    html(
      "p.note",
      "If the part is named only in a description, list the names, with commas between. Rows with none are left out.",
    ),
    html("label", "Look in the column", html("select", { name: "header" }, listed)),
    field("For these parts", "names", {
      value: rules.flatMap((rule) => rule.set?.part ?? []).join(", "),
      placeholder: "seal, bearing",
    }),
    buttons(html("button", "Find the parts")),
  );
}
