// The report: the fleet's overview and each part's pictures, from data held in the file itself.

import { asOf, useZone } from "./dates.js";
import { html, show } from "./dom.js";
import { byName, counted, number } from "./format.js";
import { address, linkOnly } from "./links.js";
import { basis, verdict } from "./views/advice.js";
import { cards, heading } from "./views/blocks.js";
import { keepChoicesInMemory } from "./views/choices.js";
import { factorCards } from "./views/factors.js";
import { figuresCard } from "./views/figures.js";
import { Overview } from "./views/overview.js";
import { pictures } from "./views/pictures.js";

const { as_of, zone, parts, drawn, work } = JSON.parse(document.getElementById("plan").textContent);
const pictured = new Set(drawn.map(({ advised }) => advised.part));
const overview = new Overview({ partsAPage: 50, dueAPage: 10, redraw, fetchDue: redraw, everyDue: () => work.due });
const top = html("div.screen");

function redraw() {
  const note = [counted(parts.length, "part"), as_of && asOf(as_of)].filter(Boolean).join(" · ");
  const omission = `Pictures are included for the ${number(drawn.length)} parts with the most failures, and left out for the other ${number(parts.length - drawn.length)}.`;
  show(
    top,
    heading({ title: "Maintenance plan", note }, parts.length > 1 && overview.searchBox()),
    drawn.length < parts.length && html("p.banner", omission),
    (parts.length > 1 || as_of) && overview.view(parts, as_of && duePage()),
  );
}

function duePage() {
  const found = work.due.filter(({ asset, part, position }) =>
    [asset, part, position].some(overview.matches),
  );
  const totals = overview.text ? { total: found.length, complete: work.due.length === work.total } : work;
  return { ...totals, due: overview.due.of(found), listed: found.length };
}

function section(plan) {
  const { part } = plan.advised;
  return html(
    "article.screen",
    { id: address("part", part).slice(1) },
    html("header.heading", html("div", html("h2.large", part), html("p.note", basis(plan)))),
    verdict(plan),
    cards(pictures(plan, { level: 3 }), factorCards(plan.advised.factors, 3), figuresCard(plan, 3)),
  );
}

useZone(zone);
keepChoicesInMemory();
linkOnly((view, name) => view === "part" && pictured.has(name));
parts.sort((a, b) => byName(a.part, b.part));
drawn.sort((a, b) => byName(a.advised.part, b.advised.part));
redraw();
const [refused, records] = ["refused", "records"].map((id) => document.getElementById(id));
show(document.querySelector("main"), refused, top, drawn.map(section), records);
