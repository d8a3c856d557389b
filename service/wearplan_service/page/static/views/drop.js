// The place to drop a file, or to choose one.

import { html } from "../dom.js";

/** @param {(file: File) => void} take */
export function dropZone(take) {
  /** @param {DragEvent} event */
  function ondrop(event) {
    event.preventDefault();
    const file = event.dataTransfer?.files[0];
    if (file) take(file);
  }
  /** @param {Event} event */
  function onchange(event) {
    const input = /** @type {HTMLInputElement} */ (event.target);
    if (input.files?.[0]) take(input.files[0]);
    input.value = ""; // so that the same file, once mended, can be chosen again
  }
  return html(
    "label.drop",
    { "data-key": "drop", ondrop, ondragover: (/** @type {Event} */ event) => event.preventDefault() },
    html("strong", "Drop a file here, or choose one"),
    "A work-order export, an event log or a storeroom list, as CSV, a workbook or JSON.",
    html("input", { type: "file", onchange }),
  );
}
