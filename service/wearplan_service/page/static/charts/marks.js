// Lines, bands and labels, from values to SVG.

import { svg } from "../dom.js";
import { LETTER } from "./chart.js";

function points({ x, y }, xs, ys) {
  return xs.map((value, index) => `${x(value)},${y(ys[index] ?? Infinity)}`);
}

export function line(plot, kind, xs, ys) {
  return svg(`polyline.line.${kind}`, { points: points(plot, xs, ys).join(" ") });
}

export function band(plot, kind, xs, lows, highs) {
  const outline = [...points(plot, xs, lows), ...points(plot, xs, highs).reverse()];
  return svg(`polygon.band.${kind}`, { points: outline.join(" ") });
}

/** Each value holds from its x to the next, and the last one to `end`. */
export function stepped(xs, ys, end = xs.at(-1)) {
  return [xs.flatMap((value, index) => [value, xs[index + 1] ?? end]), ys.flatMap((value) => [value, value])];
}

export function stripe({ x, top, bottom }, kind, from, to) {
  return svg(`rect.${kind}`, {
    x: x(from),
    width: Math.max(x(to) - x(from), 1),
    y: top,
    height: bottom - top,
  });
}

export function dot({ x, y }, kind, across, up) {
  return svg(`circle.dot.${kind}`, { cx: x(across), cy: y(up), r: 4.5 });
}

/** An upright line, labelled above the plot, or within it if `row` is 1 or more. */
export function flag({ x, left, right, top, bottom }, kind, value, label, row = 0) {
  const [at, width] = [x(value), label.length * LETTER];
  if (at < left || at > right) return null;
  const side = at + width + 6 < right ? ["start", at + 6] : ["end", at - 6];
  const [anchor, start] = row
    ? side
    : ["middle", Math.min(Math.max(at, left + width / 2), right - width / 2)];
  return svg(
    `g.flag.${kind}`,
    svg("line", { x1: at, x2: at, y1: row ? top : top - 4, y2: bottom }),
    svg(`text.${anchor}`, { x: start, y: row ? top + row * 15 : top - 9 }, label),
  );
}
