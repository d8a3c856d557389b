// The live page: picks the screen for the address, keeps it up to date, and says when it is not.

import { html, show } from "./dom.js";
import { parseAddress } from "./links.js";
import { Failure } from "./live/api.js";
import { Refresher } from "./live/refresher.js";
import { Stream } from "./live/stream.js";
import { loadRights, rights } from "./live/write.js";
import { AssetScreen } from "./screens/asset.js";
import { BudgetScreen } from "./screens/budget.js";
import { FleetScreen } from "./screens/fleet.js";
import { ForecastScreen } from "./screens/forecast.js";
import { PartScreen } from "./screens/part.js";
import { StartScreen } from "./screens/start.js";
import { failed, loading, notFound, signIn } from "./screens/trouble.js";
import { WeekScreen } from "./screens/week.js";
import { navigation } from "./views/navigation.js";

const CLOCK = 30_000; // ages, orders and meter readings change with no message on the stream
const DRIFT = 600_000; // so do a part's figures, by under 1%
const STREAM_PATIENCE = 2000; // a proxy may hold the stream back for ever

const main = document.querySelector("main");
const refresher = new Refresher(load);
const hooks = { redraw, refresh: () => refresher.now(), upload };
const fleet = new FleetScreen(hooks);
const start = new StartScreen(hooks);
const week = new WeekScreen(hooks);

let screen = null;
let screenKey = ""; // the address on arrival: a screen's choices change it later, and must not redraw all
let failure = null;
let live = null;
let fleetScroll = 0;

const stream = new Stream({
  opened: () => resync(true),
  closed: () => resync(false),
  heard(kind, message) {
    if (kind === "recommendation") fleet.catalogue.take(message);
    if (screen.concerns(message)) refresher.soon();
  },
});

/** The stream opens first, so that nothing published during the first load is missed. */
function connect() {
  [failure, live, rights.known] = [null, null, false];
  redraw();
  if (!document.hidden) stream.start();
  setTimeout(() => live === null && resync(false), STREAM_PATIENCE);
}

function resync(isLive) {
  if (isLive) fleet.catalogue.outdate();
  live = isLive;
  refresher.now();
}

async function load(signal) {
  try {
    if (!rights.known) await loadRights(signal);
    await screen.load(signal);
    failure = null;
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof Failure)) reportError(error);
    failure = error;
  }
  if (failure?.status === 401) stream.stop();
  else if (failure && failure.status !== 404) refresher.soon();
  redraw();
}

function redraw() {
  const [tone, words] = connection();
  show(document.getElementById("status"), words && html(`span.status.${tone}`, words));
  show(document.getElementById("views"), failure?.status !== 401 && navigation(parseAddress(location.hash).view));
  const fill = (shown) => show(main, html("div.screen", { "data-key": screenKey }, shown));
  try {
    fill(content());
  } catch (error) {
    // Old figures must not stay on show as if they were live.
    reportError(error);
    fill(failed(error, hooks.refresh));
  }
}

function connection() {
  if (failure?.status === 401 || live === null) return [];
  if (failure && failure.status !== 404) return ["bad", "Offline"];
  return live ? ["good", "Live"] : ["warn", "Not live: checking now and then"];
}

function content() {
  if (failure?.status === 401) return signIn(connect);
  if (failure?.status === 404) return notFound(screen.title, failure.message);
  if (!screen.ready) return failure ? failed(failure, hooks.refresh) : loading();
  const warning = `These figures may be out of date. ${failure?.message} The page keeps trying.`;
  return [screen.view(), failure && html("p.banner.stale", { "data-key": "stale", role: "alert" }, warning)];
}

function route() {
  const { view, name, ...more } = parseAddress(location.hash);
  const Screen = new Map([
    ["part", PartScreen],
    ["asset", AssetScreen],
    ["forecast", ForecastScreen],
    ["budget", BudgetScreen],
  ]).get(view);
  if (screen === fleet) fleetScroll = scrollY;
  screenKey = location.hash;
  screen = Screen ? new Screen(hooks, name, more) : view === "start" ? start : view === "week" ? week : fleet;
  if (failure?.status !== 401) failure = null;
  document.title = `${screen.title} · wearplan`;
  redraw();
  scrollTo(0, screen === fleet ? fleetScroll : 0);
}

function upload(file) {
  location.hash = "#/start";
  start.take(file);
}

addEventListener("wearplan-change", () => refresher.now());

addEventListener("hashchange", () => {
  route();
  main.focus({ preventScroll: true });
  refresher.now();
});

addEventListener("keydown", (event) => {
  const search = document.querySelector("input.search");
  if (event.key !== "/" || !search || event.target.matches("input, select") || event.ctrlKey || event.metaKey)
    return;
  event.preventDefault();
  search.focus();
});

// A browser allows six connections to a host, so tabs out of sight must give up theirs.
document.addEventListener("visibilitychange", () => (document.hidden ? stream.stop() : stream.start()));

setInterval(() => {
  if (document.hidden || failure?.status === 401) return;
  if (!live) fleet.catalogue.outdate();
  refresher.soon();
}, CLOCK);
setInterval(() => fleet.catalogue.outdate(), DRIFT);

history.scrollRestoration = "manual";
route();
connect();
