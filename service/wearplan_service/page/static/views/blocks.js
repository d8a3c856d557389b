// The pieces that every view is laid out with.

import { html } from "../dom.js";
import { lastAddress } from "./choices.js";

export function heading({ trail, title, note }, ...beside) {
  return html(
    "header.heading",
    html(
      "div",
      trail && html("nav.trail", { "aria-label": "Breadcrumb" }, trail),
      html("h1", title),
      html("p.note", note),
    ),
    beside,
  );
}

export function backToFleet(kind) {
  return [html("a", { href: lastAddress("") }, "Fleet"), html("span", { "aria-hidden": "true" }, "/"), kind];
}

export function card({ title, note, tools, wide, level = 2 }, ...content) {
  return html(
    `section.card.${wide ? "wide" : ""}`,
    { "data-key": title, "data-card": title },
    html("header", html("div", html(`h${level}`, title), note && html("p.note", note)), tools),
    content,
  );
}

export function cards(...content) {
  return html("div.cards", { "data-key": "cards" }, content);
}

/** Each is `{label, value, unit, notes, tone}`. */
export function tiles(...figures) {
  const tile = ({ label, value, unit, notes = [], tone = "" }) =>
    html(
      `div.tile.${tone}`,
      { "data-tile": label },
      html("dt", label),
      html("dd.figure", value, unit && html("span", ` ${unit}`)),
      notes.filter(Boolean).map((note) => html("dd.note", note)),
    );
  return html("dl.tiles", figures.filter(Boolean).map(tile));
}

export function badge(tone, text) {
  return html(`span.badge.${tone}`, text);
}

/** Says why a card has nothing to show. */
export function empty(...words) {
  return html("p.empty", words);
}

export function code(text) {
  return html("code", text);
}

/** Fills the view in place of its usual content. */
export function message(title, ...content) {
  return html("section.message", { "data-key": title }, html("h1", title), content);
}
