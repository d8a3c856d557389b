// Lets a planner settle how a file is read. Each answer is a piece of a `[files]` section of the settings.

import { html } from "../dom.js";
import { card } from "./blocks.js";
import { downloadButton } from "./download.js";
import { button, buttons, choice, field, valuesOf } from "./forms.js";
import { attributeChoices, termChoices } from "./proposals.js";

/** @typedef {(piece: Attributes) => void} Settle */

/** @type {Record<string, [string, Record<string, string>]>} */
const SETTINGS = {
  kind: [
    "The table holds",
    {
      event_log: "A row for each job or event",
      dated_lives: "A row for each life, with dates",
      register: "A row for each unit in service",
      life_table: "A row for each life, with its age",
      readings: "Readings of condition, or alarms",
      parts_used: "The parts that each order used",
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
      { role: "group", "aria-label": text, "data-key": text },
      html("p", text),
      buttons(choices.map(({ label, mapping }) => button(label, () => answer(mapping)))),
    ),
  );
  return asked.length > 0 && card({ title: "Questions", note: "Your answers are kept.", wide: true }, asked);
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
  const controls = html(
    "details.reading-controls",
    { "data-key": "controls", open: Boolean(problem) || lacksPart },
    html("summary", "Read it in another way"),
    html("div.fields", settings, first.map(column)),
    others.length > 0 &&
      html("details", html("summary", "Other columns"), html("div.fields", others.map(column))),
    lacksPart && [onePart(own, set), partsFromText(headers, own, set)],
    leaveOutByWord(headers, own, set),
    Object.keys(own).length > 0 &&
      buttons(
        button("Forget my answers", () =>
          set(Object.fromEntries(Object.keys(own).map((key) => [key, null]))),
        ),
      ),
  );
  return [refusedRows(read), attributeChoices(read, set), termChoices(read, own, set), controls];
}

/** @param {FileTable} read */
function refusedRows({ name, headers, refused }) {
  const titles = ["Refused row", "Why it was refused", ...headers];
  // A row may be refused for having more cells than headers, and two columns may have one header.
  const title = (/** @type {number} */ at) =>
    titles[at] && titles.indexOf(titles[at]) === at ? titles[at] : `Column ${at - 1}`;
  const rows = async () =>
    refused.map((cells) => Object.fromEntries(cells.map((cell, at) => [title(at), cell])));
  return (
    refused.length > 0 &&
    html(
      "section",
      { "data-key": "refused" },
      html("h3", "Every refused row, with its reason"),
      downloadButton(`Refused rows of ${name}`, rows),
    )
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

/** @typedef {{when?: Record<string, string[]>, set?: {part?: string}, skip?: boolean}} Rule */

/** @param {Rule} rule */
const skipsByWord = (rule) => Boolean(rule.skip && rule.when);

/**
 * For an export that names the part only in a description. Each name becomes a rule, and other rows are skipped.
 * @param {string[]} headers
 * @param {Attributes} mapping
 * @param {Settle} set
 */
function partsFromText(headers, mapping, set) {
  const rules = /** @type {Rule[]} */ (mapping.rules ?? []);
  const naming = rules.filter((rule) => rule.set?.part);
  const others = rules.filter((rule) => rule.when && !naming.includes(rule));
  return wordsForm(headers, {
    note: "If the part is named only in a description, list the names, with commas between. Rows with none are left out.",
    labels: ["Look in the column", "For these parts", "Find the parts"],
    example: "seal, bearing",
    header: Object.keys(naming[0]?.when ?? {})[0],
    words: naming.flatMap((rule) => rule.set?.part ?? []),
    submit(header, parts) {
      const named = parts.map((part) => ({ when: { [header]: [part] }, set: { part } }));
      const all = parts.length ? [...others, ...named, { skip: true }] : others;
      set({ rules: all.length ? all : null });
    },
  });
}

/**
 * @param {string[]} headers
 * @param {Attributes} mapping
 * @param {Settle} set
 */
function leaveOutByWord(headers, mapping, set) {
  const rules = /** @type {Rule[]} */ (mapping.rules ?? []);
  const shown = rules.find(skipsByWord);
  const [header, words = []] = Object.entries(shown?.when ?? {})[0] ?? [];
  return wordsForm(headers, {
    note: "To leave out work that replaces nothing, list its words, with commas between.",
    labels: ["Leave out rows by the column", "Where it holds a word such as", "Leave them out"],
    example: "grease, inspect",
    header,
    words,
    submit(chosen, given) {
      const others = rules.filter((rule) => rule !== shown);
      const all = given.length ? [{ when: { [chosen]: given }, skip: true }, ...others] : others;
      set({ rules: all.length ? all : null });
    },
  });
}

/**
 * Asks for a column, and for some words to look for in it.
 * @param {string[]} headers
 * @param {object} form
 * @param {string} form.note
 * @param {string[]} form.labels of the column, of the words and of the button
 * @param {string} form.example
 * @param {string | undefined} form.header
 * @param {string[]} form.words
 * @param {(header: string, words: string[]) => void} form.submit
 */
function wordsForm(headers, { note, labels, example, header, words, submit }) {
  /** @param {SubmitEvent} event */
  function onsubmit(event) {
    event.preventDefault();
    const values = valuesOf(/** @type {HTMLFormElement} */ (event.target));
    const given = (values.words ?? "").split(",").flatMap((word) => word.trim() || []);
    submit(values.header, given);
  }
  const listed = headers.map((value) => html("option", { value, selected: value === header }, value));
  return html(
    "form.fields",
    { onsubmit, "data-key": labels[2] },
    html("p.note", note),
    html("label", labels[0], html("select", { name: "header" }, listed)),
    field(labels[1], "words", { value: words.join(", "), placeholder: example }),
    buttons(html("button", labels[2])),
  );
}
