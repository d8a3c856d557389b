// Shows how far long work has come.

import { html } from "../dom.js";
import { number } from "../format.js";

/**
 * It is drawn even with no work under way, so that a screen reader hears it fill.
 * @param {Progress | null} progress without a `total`, the bar only shows that work goes on
 */
export function progressNote(progress) {
  const { words, done, total } = progress ?? {};
  return html(
    "p.banner.progress",
    { role: "status", "data-key": "progress" },
    progress && [
      html("progress", { max: total, value: total && done }),
      total ? `${words}: ${number(done)} of ${number(total)}` : words,
    ],
  );
}
