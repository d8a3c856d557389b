// Axes: where values fall, and which of them to label.

import { number } from "../format.js";

/** An axis is `{title, from, to}`, and may set `log`, `whole`, `label` or its own `ticks`. */
export function scale({ from, to, log }, start, end) {
  const warp = log ? Math.log : (value) => value;
  const span = warp(to) - warp(from) || 1;
  // Far outside the picture, a browser may refuse a coordinate or take long to clip it.
  const share = (value) => Math.min(Math.max((warp(value) - warp(from)) / span, -20), 20);
  return (value) => Math.round((start + share(value) * (end - start)) * 10) / 10;
}

/** Up to about `count` pairs of a round value and its label. */
export function ticks(axis, count) {
  if (axis.ticks) return axis.ticks(axis.from, axis.to, count);
  const values = axis.log ? logTicks(axis, count) : evenTicks(axis, count);
  const labels = values.map(axis.label ?? number);
  const distinct = new Set(labels).size === labels.length;
  return values.map((value, index) => [value, distinct ? labels[index] : `${value}`]);
}

/** The nearest round value at or above this one, to end an axis on. */
export function roundUp(value) {
  const step = roundStep(value / 5);
  return Math.ceil(value / step - 1e-9) * step;
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9)) * power;
}

function evenTicks({ from, to, whole }, count) {
  const step = Math.max(roundStep((to - from) / count), whole ? 1 : 0);
  if (!(step > 0)) return [from];
  const first = Math.ceil(from / step - 1e-9);
  const length = Math.floor(to / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

function logTicks({ from, to }, count) {
  const [first, last] = [Math.floor(Math.log10(from)), Math.ceil(Math.log10(to))];
  const factors = 3 * Math.log10(to / from) <= count ? [1, 2, 5] : [1];
  const values = [];
  for (let power = first; power <= last; power += Math.ceil((last - first) / count)) {
    values.push(...factors.map((factor) => factor * 10 ** power));
  }
  return values.filter((value) => value >= from && value <= to);
}
