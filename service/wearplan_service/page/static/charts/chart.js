// The frame that every picture shares: axes, a size that fits, and readings by pointer or arrow keys.

import { html, show, svg } from "../dom.js";
import { scale, ticks } from "./scale.js";

export const LETTER = 6.6; // about the width of one, in pixels

const [TOP, RIGHT, BOTTOM] = [24, 14, 44];

/**
 * `x` and `y` are axes. `marks(plot)` draws within the axes and `notes(plot)` over them, where `plot` has the
 * scales `x` and `y` and the edges. Each of `readings` is `{x, y, lines}`. `says` is the picture in words.
 */
export function chart(picture) {
  const keys = { role: "group", "aria-label": picture.says, tabindex: picture.readings?.length ? 0 : null };
  return html("wear-chart", { ...keys, picture: () => picture });
}

/** Each entry is a swatch's class and its meaning. */
export function legend(...entries) {
  const item = ([swatch, meaning]) => html("li", html(`span.swatch.${swatch}`), meaning);
  return html("ul.legend", entries.filter(Boolean).map(item));
}

class Chart extends HTMLElement {
  #picture;
  #plot;
  #width = 0;
  #read = null;
  #observer = new ResizeObserver(([{ contentRect }]) => {
    if (!contentRect.width || Math.round(contentRect.width) === this.#width) return;
    this.#width = Math.round(contentRect.width);
    requestAnimationFrame(() => this.#draw());
  });

  constructor() {
    super();
    this.addEventListener("pointermove", (event) => this.#point(event));
    this.addEventListener("keydown", (event) => this.#step(event));
    for (const end of ["pointerleave", "blur"]) this.addEventListener(end, () => this.#readAt(null));
  }

  set picture(describe) {
    this.#picture = describe();
    this.#draw();
  }

  connectedCallback() {
    this.#width ||= this.clientWidth;
    this.#draw();
    this.#observer.observe(this);
  }

  disconnectedCallback() {
    this.#observer.disconnect();
  }

  #point({ clientX, clientY }) {
    const corner = this.getBoundingClientRect();
    const { x, y } = this.#plot;
    const weight = this.#picture.scattered ? 1 : 0;
    const gaps = (this.#picture.readings ?? []).map((reading) =>
      Math.hypot(x(reading.x) + corner.x - clientX, weight * (y(reading.y) + corner.y - clientY)),
    );
    this.#readAt(gaps.length ? gaps.indexOf(Math.min(...gaps)) : null);
  }

  #step(event) {
    const last = this.#picture.readings.length - 1;
    const at = this.#read ?? -1;
    const to = { ArrowLeft: Math.max(at - 1, 0), ArrowRight: Math.min(at + 1, last), Home: 0, End: last };
    if (event.key === "Escape") this.#readAt(null);
    if (!(event.key in to) || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.#readAt(to[event.key]);
  }

  #readAt(index) {
    if (index === this.#read) return;
    this.#read = index;
    this.#draw();
  }

  #draw() {
    if (!this.#width) return;
    const { x, y, marks, notes, readings, height = 270 } = this.#picture;
    const [width, bottom] = [this.#width, height - BOTTOM];
    const rows = ticks(y, y.ticks ? Math.floor(width / 4 / LETTER) : 5);
    const left = (y.title ? 30 : 12) + LETTER * Math.max(...rows.map(([, label]) => label.length));
    const edges = { left, right: width - RIGHT, top: TOP, bottom };
    const plot = { ...edges, x: scale(x, left, edges.right), y: scale(y, bottom, TOP) };
    const box = { x: left, y: TOP - 2, width: Math.max(edges.right - left, 1), height: bottom - TOP + 2 };
    const reading = readings?.[this.#read];
    this.#plot = plot;
    show(
      this,
      svg(
        "svg",
        { viewBox: `0 0 ${width} ${height}`, "aria-hidden": "true" },
        svg("g.axes", yAxis(y, rows, plot), xAxis(x, plot)),
        svg("svg", { ...box, viewBox: Object.values(box).join(" ") }, marks(plot)), // clips them
        svg("g", notes?.(plot)),
        reading && cursor(reading, plot),
      ),
      html(
        `div.reading.${reading && plot.x(reading.x) > width / 2 ? "left" : "right"}`,
        { "aria-live": "polite" },
        reading?.lines.filter(Boolean).map((line) => html("div", line)),
      ),
    );
  }
}

function xAxis(axis, { x, left, right, bottom }) {
  const widest = Math.max(0, ...ticks(axis, 6).map(([, label]) => label.length));
  const room = Math.floor((right - left) / Math.max(widest * LETTER + 16, 48));
  const inside = (at, label) => Math.min(at, right + RIGHT - (label.length * LETTER) / 2);
  return [
    svg("line.base", { x1: left, x2: right, y1: bottom, y2: bottom }),
    ticks(axis, Math.max(room, 2)).map(([value, label]) => [
      svg("line.base", { x1: x(value), x2: x(value), y1: bottom, y2: bottom + 4 }),
      svg("text.middle", { x: inside(x(value), label), y: bottom + 18 }, label),
    ]),
    svg("text.middle.title", { x: (left + right) / 2, y: bottom + 38 }, axis.title),
  ];
}

function yAxis(axis, rows, { y, left, right, top, bottom }) {
  const upright = `translate(11 ${(top + bottom) / 2}) rotate(-90)`;
  return [
    rows.map(([value, label]) => [
      svg("line.rule", { x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg("text.end", { x: left - 8, y: y(value) + 4 }, label),
    ]),
    axis.title && svg("text.middle.title", { transform: upright }, axis.title),
  ];
}

function cursor(reading, { x, y, top, bottom }) {
  const [across, down] = [x(reading.x), y(reading.y ?? Infinity)];
  return svg(
    "g.cursor",
    svg("line", { x1: across, x2: across, y1: top, y2: bottom }),
    down >= top && svg("circle", { cx: across, cy: down, r: 4 }),
  );
}

customElements.define("wear-chart", Chart);
