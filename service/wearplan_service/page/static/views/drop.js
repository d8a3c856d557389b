// The place to drop files, or to choose them.

import { html } from "../dom.js";

/** @param {(files: File[]) => void} take */
export function dropZone(take) {
  /** @param {DragEvent} event */
  function ondrop(event) {
    event.preventDefault();
    if (event.dataTransfer?.files.length) take([...event.dataTransfer.files]);
  }
  /** @param {Event} event */
  function onchange(event) {
    const input = /** @type {HTMLInputElement} */ (event.target);
    if (input.files?.length) take([...input.files]);
    input.value = ""; // so that the same file, once mended, can be chosen again
  }
  return html(
    "label.drop",
    { "data-key": "drop", ondrop, ondragover: (/** @type {Event} */ event) => event.preventDefault() },
    html("strong", "Drop a file here, or several, or choose them"),
    "A work-order export, an event log, a storeroom list or a table of ages, as CSV, a workbook or JSON.",
    html("input", { type: "file", multiple: true, onchange }),
  );
}
