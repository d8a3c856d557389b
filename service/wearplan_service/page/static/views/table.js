// Tables, with sorting and pages.

import { html } from "../dom.js";
import { number } from "../format.js";

/**
 * A column is `{title, cell}`. It may be `numeric`, or `minor` to give way in a narrow window.
 * With `sorting`, which is `{column, rising, by}`, those that have a `rank` can be sorted by.
 */
export function table({ label, columns, rows, key, sorting }) {
  const shown = columns.filter(Boolean);
  const classes = ({ numeric, minor }) => `${numeric ? "numeric" : ""}.${minor ? "minor" : ""}`;
  const head = (column) => {
    const sorted = sorting?.column === column && (sorting.rising ? "ascending" : "descending");
    const button =
      sorting && column.rank && html("button", { onclick: () => sorting.by(column) }, column.title);
    return html(`th.${classes(column)}`, { scope: "col", "aria-sort": sorted }, button || column.title);
  };
  const line = (row) =>
    html(
      "tr",
      { "data-key": key?.(row) },
      shown.map((column) => html(`td.${classes(column)}`, column.cell(row))),
    );
  return html(
    "div.scroller",
    { role: "group", "aria-label": label, tabindex: 0 },
    html("table", html("thead", html("tr", shown.map(head))), html("tbody", rows.map(line))),
  );
}

/** A cell's second, quieter line. */
export function under(...content) {
  return html("div.under", content);
}

/** Where a reader is in a long list. */
export class Pages {
  offset = 0;

  constructor(size, turned) {
    this.size = size;
    this.turned = turned;
  }

  /** Steps back if the list has shrunk, and says whether it did. */
  fit(total) {
    const last = Math.max(Math.ceil(total / this.size) - 1, 0) * this.size;
    const beyond = this.offset > last;
    if (beyond) this.offset = last;
    return beyond;
  }

  of(rows) {
    this.fit(rows.length);
    return rows.slice(this.offset, this.offset + this.size);
  }

  controls(total) {
    if (total <= this.size) return null;
    // Not `disabled`, which would drop the focus on reaching the last page.
    const button = (label, to) => {
      const possible = to >= 0 && to < total;
      const onclick = () => {
        if (!possible) return;
        this.offset = to;
        this.turned();
      };
      return html("button", { "aria-disabled": `${!possible}`, onclick }, label);
    };
    const end = Math.min(this.offset + this.size, total);
    return html(
      "footer.pages",
      html("span", `${number(this.offset + 1)} to ${number(end)} of ${number(total)}`),
      button("Previous", this.offset - this.size),
      button("Next", this.offset + this.size),
    );
  }
}
