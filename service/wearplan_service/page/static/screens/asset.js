// One asset: its positions, its work orders and all that has happened to it.

import { assetButtons, mendColumn, recordColumn } from "../actions/events.js";
import { orderColumn } from "../actions/orders.js";
import { EVENT_WORDS, timelineChart } from "../charts/timeline.js";
import { asOf, date, moment } from "../dates.js";
import { html } from "../dom.js";
import { counted, exact, number } from "../format.js";
import { get } from "../live/api.js";
import { everyRow } from "../live/lists.js";
import { backToFleet, badge, card, cards, empty, heading } from "../views/blocks.js";
import { delivery } from "../views/delivery.js";
import { eventsOfLife, lifeBanner } from "../views/lives.js";
import { PART_AND_POSITION, placeKey, unitColumns } from "../views/positions.js";
import { Signals } from "../views/signals.js";
import { Pages, table, under } from "../views/table.js";

const REASONS = {
  failed: "the unit failed",
  replaced: "the unit was replaced",
  removed: "the unit was removed",
  tested: "the unit was tested",
  restocked: "the stock came",
  no_longer_due: "no longer due",
  planner: "by the planner",
};

export class AssetScreen {
  #asset = null;
  #orders = null;

  constructor({ redraw, refresh }, name, life) {
    this.title = name;
    this.life = life.part ? life : null;
    this.positions = new Pages(20, refresh, "positions");
    this.orders = new Pages(10, refresh, "orders");
    this.signals = new Signals(name, refresh);
    this.events = new Pages(15, redraw, "events");
  }

  get ready() {
    return Boolean(this.#asset);
  }

  concerns({ asset, part }) {
    return !this.#asset || asset === this.title || this.#asset.positions.some((own) => own.part === part);
  }

  async load(signal) {
    const place = { name: this.title, part: this.life?.part, position: this.life?.position };
    [this.#asset, this.#orders] = await Promise.all([
      get("page/asset", { ...place, ...this.positions.wanted }, signal),
      get("v1/orders", { asset: this.title, ...this.orders.wanted }, signal),
      this.signals.load(signal),
    ]);
    if (this.positions.fit(this.#asset.total) || this.orders.fit(this.#orders.total)) await this.load(signal);
  }

  view() {
    const { positions, total, total_positions, as_of, parts, retired } = this.#asset;
    const rows = positions.map((position) => position.due ?? { asset: this.title, ...position });
    const columns = [PART_AND_POSITION, ...unitColumns(rows), recordColumn()];
    const all = () => everyRow("v1/positions", { asset: this.title, limit: 5000 }, "positions");
    const scope = total > positions.length ? " For the positions listed above." : "";
    return [
      heading(
        {
          trail: backToFleet("Asset"),
          title: this.title,
          note: `${counted(total_positions, "position")} · ${asOf(as_of)}`,
        },
        assetButtons(this.title, parts, retired),
      ),
      retired &&
        html(
          "p.banner",
          { "data-key": "retired" },
          `This asset was retired on ${moment(retired.time)}. No work is raised for it, and its history still counts.`,
        ),
      this.life && lifeBanner(this.title, this.life),
      cards(
        this.life && this.#eventsCard(""),
        card(
          {
            title: "Positions",
            note: "The most urgent first. The chance of failing is for a unit left in place.",
            wide: true,
          },
          total
            ? table({ label: "Positions", columns, rows, key: placeKey, all })
            : empty("None: no event here counts."),
          this.positions.controls(total),
        ),
        this.signals.card(rows.filter(({ since }) => since)),
        total > 0 && card({ title: "Timeline", note: scope, wide: true }, timelineChart(this.#asset)),
        this.#ordersCard(),
        !this.life && this.#eventsCard(scope),
      ),
    ];
  }

  #ordersCard() {
    const { orders: rows, total } = this.#orders;
    const columns = [
      { title: "Order", cell: wording },
      {
        title: "Planned for",
        cell: (order) => [date(order.date), order.set_by_planner && under("set by the planner")],
      },
      { title: "Status", cell: status },
      { title: "Sent to", minor: true, cell: delivery },
      orderColumn(),
    ];
    const all = () => everyRow("v1/orders", { asset: this.title, limit: 5000 }, "orders");
    return card(
      { title: "Work orders", wide: true },
      total
        ? table({ label: "Work orders", columns, rows, all, key: (order) => `${order.id} ${order.destination}` })
        : empty("None has been raised. Orders can be turned on under Week."),
      this.orders.controls(total),
    );
  }

  #eventsCard(scope) {
    const { events: fetched, total_events, parts } = this.#asset;
    const events = this.life ? eventsOfLife(fetched, this.life) : fetched;
    const figure = (title, field) =>
      events.some((event) => event[field] != null) && {
        title,
        numeric: true,
        minor: true,
        cell: (event) => exact(event[field]),
      };
    const columns = [
      { title: "When", cell: ({ time }) => moment(time) },
      { title: "Event", cell: happening },
      PART_AND_POSITION,
      figure("Age given", "age"),
      figure("Meter", "meter"),
      { title: "Id", minor: true, cell: ({ id }) => html("code.id", id) },
      mendColumn(parts),
    ];
    const all = events.map(({ message, retracted, corrected }) => ({ ...message, retracted, corrected }));
    const key = ({ id, message }) => `${id} ${message.version} ${message.source}`;
    const cut =
      total_events > fetched.length
        ? ` Only the newest ${number(fetched.length)} of ${number(total_events)} are shown.`
        : "";
    const note = ["The newest first.", scope, cut];
    return card(
      { title: "Events", note, wide: true },
      events.length
        ? table({ label: "Events", columns, rows: this.events.of(events), key, all })
        : empty("None."),
      this.events.controls(events.length),
    );
  }
}

function happening({ type, retracted, corrected, message: { mode, found } }) {
  if (retracted) return [html("s", EVENT_WORDS[type]), " ", badge("quiet", corrected ? "Corrected" : "Retracted")];
  if (type !== "failed" && type !== "repaired") return EVENT_WORDS[type];
  return [html("span.late", EVENT_WORDS[type]), found && under("found at an inspection"), mode && under(mode)];
}

function wording({ title, description }) {
  const paragraphs = description.split("\n\n").map((text) => html("p.note", text));
  return html("details.prose", html("summary", title), paragraphs);
}

function status({ status, reason }) {
  const words = status[0].toUpperCase() + status.slice(1);
  return [badge(status === "open" ? "info" : "quiet", words), reason && under(REASONS[reason] ?? reason)];
}
