// Labelled fields, and the dialog in which something is changed.

import { html, show } from "../dom.js";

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
 * @param {object} dialog
 * @param {string} dialog.title
 * @param {string} dialog.action the words on its main button
 * @param {(redraw: () => void) => Content} dialog.content
 * @param {(values: Record<string, string>) => Promise<Content | void>} dialog.submit
 */
export function openDialog({ title, action, content, submit }) {
  const dialog = /** @type {HTMLDialogElement} */ (html("dialog", { "aria-label": title }));
  const close = () => dialog.close();
  let busy = false;
  /** @type {unknown} */
  let problem = null;

  /** @param {SubmitEvent} event */
  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    const values = valuesOf(/** @type {HTMLFormElement} */ (event.target));
    [busy, problem] = [true, null];
    redraw();
    try {
      const result = await submit(values);
      if (!result) return close();
      show(
        dialog,
        html("h2", title),
        html("div.result", { role: "status" }, result),
        buttons(button("Close", close)),
      );
      /** @type {HTMLElement} */ (dialog.querySelector(":scope > .buttons button")).focus();
    } catch (error) {
      [busy, problem] = [false, error];
      redraw();
    }
  }

  function redraw() {
    const end = buttons(
      html("button.primary", { "aria-disabled": `${busy}` }, action),
      button("Cancel", close),
    );
    const form = html("form", { onsubmit }, html("div.fields", content(redraw)), problemNote(problem), end);
    show(dialog, html("h2", title), form);
  }

  dialog.addEventListener("close", () => dialog.remove());
  redraw();
  document.body.append(dialog);
  dialog.showModal();
}
