// Labelled fields, and the dialog in which something is changed.

import { html, show } from "../dom.js";
import { inFormWords } from "./problems.js";

/**
 * @param {string} label
 * @param {string} name
 * @param {Attributes} [attributes]
 */
export function field(label, name, attributes = {}) {
  return html("label", { "data-key": name }, label, html("input", { name, ...attributes }));
}

/**
 * @param {string} label
 * @param {string} name
 * @param {Attributes} [attributes]
 */
export function numberField(label, name, attributes = {}) {
  return field(label, name, { type: "number", min: 0, step: "any", inputmode: "decimal", ...attributes });
}

/**
 * @param {string} label
 * @param {[string, string][]} options each one's value and its words
 * @param {string} chosen
 * @param {(value: string) => void} choose
 */
export function choice(label, options, chosen, choose) {
  const onchange = (/** @type {Event} */ event) =>
    choose(/** @type {HTMLSelectElement} */ (event.target).value);
  const listed = options.map(([value, words]) =>
    html("option", { value, selected: value === chosen, "data-key": value }, words),
  );
  return html("label", { "data-key": label }, label, html("select", { onchange }, listed));
}

/**
 * @param {string} label
 * @param {Attributes} attributes
 */
export function tick(label, attributes) {
  return html("label.tick", { "data-key": label }, html("input", { type: "checkbox", ...attributes }), label);
}

/**
 * In a table, `of` tells a screen reader which row the button belongs to.
 * @param {string} label
 * @param {() => unknown} act
 * @param {string} [of]
 */
export function button(label, act, of) {
  const named = { "aria-label": of && `${label}: ${of}` };
  return html("button", { type: "button", "data-key": label, onclick: () => act(), ...named }, label);
}

/** @param {...Content} content */
export function buttons(...content) {
  return html("div.buttons", { "data-key": "buttons" }, content);
}

/** @param {unknown} error */
export function problemNote(error) {
  const words = error instanceof Error ? error.message : `${error}`;
  return Boolean(error) && html("p.problem", { role: "alert", "data-key": "problem" }, words);
}

/**
 * What a form holds, without the fields that are empty.
 * @param {HTMLFormElement} form
 * @returns {Record<string, string>}
 */
export function valuesOf(form) {
  const pairs = [...new FormData(form)].map(([name, value]) => [name, `${value}`.trim()]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== ""));
}

/**
 * Opens a form over the page. It stays open while `submit` throws, and then shows what `submit` gives, if anything.
 * If `doubts` finds any in the values, they are shown first, and only the same values sent again are submitted.
 * @param {object} dialog
 * @param {string} dialog.title
 * @param {string} dialog.action the words on its main button
 * @param {(redraw: () => void) => Content} dialog.content
 * @param {(values: Record<string, string>) => Doubt[] | Promise<Doubt[]>} [dialog.doubts]
 * @param {(values: Record<string, string>) => Promise<Content | void>} dialog.submit
 */
export function openDialog({ title, action, content, doubts, submit }) {
  const dialog = /** @type {HTMLDialogElement} */ (html("dialog", { "aria-label": title }));
  const close = () => dialog.close();
  let busy = false;
  /** @type {unknown} */
  let problem = null;
  /** @type {Doubt[]} Those on show. Any edit of the form clears them, so that it is checked again. */
  let raised = [];

  /** @param {SubmitEvent} event */
  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    const values = valuesOf(/** @type {HTMLFormElement} */ (event.target));
    [busy, problem] = [true, null];
    redraw();
    try {
      if (!raised.length && doubts) {
        raised = await doubts(values);
        if (raised.length) return ask();
      }
      if (dialog.open) finish(await submit(values));
    } catch (error) {
      // What was asked may have changed meanwhile, so the next try is checked afresh.
      [busy, problem, raised] = [false, inFormWords(error, dialog.querySelector("form")), []];
      redraw();
    }
  }

  /** The focus leaves the button, so that a second press of Enter does not answer unread. */
  function ask() {
    busy = false;
    redraw();
    /** @type {HTMLElement} */ (dialog.querySelector(".doubts")).focus();
  }

  /** @param {Content | void} result */
  function finish(result) {
    if (!result) return close();
    const outcome = html("div.result", { role: "status" }, result);
    show(dialog, html("h2", title), outcome, buttons(button("Close", close)));
    /** @type {HTMLElement} */ (dialog.querySelector(":scope > .buttons button")).focus();
  }

  function forgetDoubts() {
    if (!raised.length) return;
    raised = [];
    redraw();
  }

  /** @param {Record<string, string>} values */
  function fix(values) {
    const form = /** @type {HTMLFormElement} */ (dialog.querySelector("form"));
    for (const [name, value] of Object.entries(values)) {
      /** @type {HTMLInputElement} */ (form.elements.namedItem(name)).value = value;
    }
    forgetDoubts();
    form.requestSubmit();
  }

  function redraw() {
    // The second click of a double click must not answer the doubts that the first one raised.
    const onclick = (/** @type {MouseEvent} */ event) => event.detail < 2;
    const words = raised.length ? `${action} anyway` : action;
    const end = buttons(
      html("button.primary", { "aria-disabled": `${busy}`, onclick }, busy ? `${words}…` : words),
      button("Cancel", close),
    );
    const fields = html("div.fields", content(redraw));
    const notes = [raised.length > 0 && doubtsNote(raised, fix), problemNote(problem)];
    show(dialog, html("h2", title), html("form", { onsubmit, oninput: forgetDoubts }, fields, notes, end));
  }

  dialog.addEventListener("close", () => dialog.remove());
  redraw();
  document.body.append(dialog);
  dialog.showModal();
}

/**
 * @param {Doubt[]} doubts
 * @param {(values: Record<string, string>) => void} fix
 */
function doubtsNote(doubts, fix) {
  const item = (/** @type {Doubt} */ { words, fixes }) =>
    html(
      "div",
      html("p", words),
      fixes && buttons(fixes.map(({ label, values }) => button(label, () => fix(values)))),
    );
  return html(
    "div.doubts",
    { role: "alert", tabindex: -1, "data-key": "doubts" },
    html("strong", "Is this right?"),
    doubts.map(item),
  );
}
