// Tables, with sorting and pages.

import { html } from "../dom.js";
import { number } from "../format.js";
import { choose, chosen } from "./choices.js";
import { downloadButton } from "./download.js";

/**
 * A column is `{title, cell}`. It may be `numeric`, or `minor` to give way in a narrow window.
 * With `sorting`, which is `{column, rising, by}`, those that have a `rank` can be sorted by.
 */
export function table({ label, columns, rows, key, sorting, all = rows }) {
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
  const scroller = html(
    "div.scroller",
    { role: "group", "aria-label": label, tabindex: 0 },
    html("table", html("thead", html("tr", shown.map(head))), html("tbody", rows.map(line))),
  );
  return [scroller, downloadButton(label, all)];
}

/** A cell's second, quieter line. */
export function under(...content) {
  return html("div.under", content);
}

const LONG_PAGE = 100;

/** Where a reader is in a long list. With a `name`, that is kept in the address among the screen's choices. */
export class Pages {
  #place = {};

  constructor(size, turned, name) {
    this.shortPage = size;
    this.turned = turned;
    this.name = name;
  }

  get offset() {
    return this.#read("from");
  }

  set offset(offset) {
    this.#write("from", offset);
  }

  get size() {
    return this.#read("long") ? LONG_PAGE : this.shortPage;
  }

  set size(size) {
    this.#write("long", Number(size !== this.shortPage));
  }

  #read(key) {
    const value = Number(this.name ? chosen(`${this.name}-${key}`) : this.#place[key]);
    return Number.isInteger(value) && value > 0 && value < 1e9 ? value : 0;
  }

  #write(key, value) {
    if (this.name) choose({ [`${this.name}-${key}`]: value });
    else this.#place[key] = value;
  }

  /** As a request's parameters. */
  get wanted() {
    return { offset: this.offset, limit: this.size };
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
    if (total <= this.shortPage) return null;
    const { offset, size } = this;
    // Not `disabled`, which would drop the focus on reaching the last page.
    const button = (label, to, newSize = size) => {
      const possible = to >= 0 && to < total;
      const onclick = () => possible && this.#turn(to - (to % newSize), newSize);
      return html("button", { "aria-disabled": `${!possible}`, onclick }, label);
    };
    return html(
      "footer.pages",
      html("span", `${number(offset + 1)} to ${number(Math.min(offset + size, total))} of ${number(total)}`),
      size < LONG_PAGE
        ? button("Show more", offset, LONG_PAGE)
        : button("Show fewer", offset, this.shortPage),
      button("Previous", offset - size),
      button("Next", offset + size),
    );
  }

  #turn(offset, size) {
    Object.assign(this, { offset, size });
    this.turned();
  }
}
