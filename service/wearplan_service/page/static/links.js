// Addresses within the page. Names travel in a query, where slashes and dots mean nothing.

import { html } from "./dom.js";

let leadsSomewhere = () => true;

/** A report has no view of an asset, and may leave out parts. */
export function linkOnly(test) {
  leadsSomewhere = test;
}

export function address(view, name, more) {
  return `#/${view}?${new URLSearchParams({ name, ...more })}`;
}

export function parseAddress(hash) {
  const [, view, query] = hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  return { name: "", ...Object.fromEntries(new URLSearchParams(query)), view };
}

export function link(view, name) {
  if (!leadsSomewhere(view, name)) return html("span.name", { title: name }, name);
  return html("a.name", { href: address(view, name), title: name }, name);
}
