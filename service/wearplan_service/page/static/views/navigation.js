// The links to the page's views, in its top bar.

import { signInButton } from "../actions/sign-in.js";
import { html } from "../dom.js";
import { rights } from "../live/write.js";
import { lastAddress } from "./choices.js";

/** @param {string} current */
export function navigation(current) {
  const views = [
    ["", "Fleet"],
    ["week", "Week"],
    ["forecast", "Forecast"],
    ["budget", "Budget"],
  ];
  if (rights.mayWrite) views.push(["start", "Add records"]);
  const links = views.map(([view, name]) =>
    html("a", { href: lastAddress(view), "aria-current": view === current && "page" }, name),
  );
  return [links, signInButton()];
}
