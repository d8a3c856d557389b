// One asset: its positions, its work orders and all that has happened to it.

import { EVENT_WORDS, timelineChart } from "../charts/timeline.js";
import { asOf, date, moment } from "../dates.js";
import { html } from "../dom.js";
import { counted, NONE, number } from "../format.js";
import { get } from "../live/api.js";
import { backToFleet, badge, card, cards, code, empty, heading } from "../views/blocks.js";
import { PART_AND_POSITION, placeKey, unitColumns } from "../views/positions.js";
import { Pages, table, under } from "../views/table.js";

const REASONS = {
  failed: "the unit failed",
  replaced: "the unit was replaced",
  removed: "the unit was removed",
  restocked: "the stock came",
  no_longer_due: "no longer due",
  planner: "by the planner",
};

export class AssetScreen {
  #asset = null;
  #orders = null;

  constructor({ redraw, refresh }, name) {
    this.title = name;
    this.positions = new Pages(20, refresh);
    this.orders = new Pages(10, refresh);
    this.events = new Pages(15, redraw);
  }

  get ready() {
    return Boolean(this.#asset);
  }

  concerns({ asset, part }) {
    return !this.#asset || asset === this.title || this.#asset.positions.some((own) => own.part === part);
  }

  async load(signal) {
    [this.#asset, this.#orders] = await Promise.all([
      get("page/asset", { name: this.title, ...this.positions.wanted }, signal),
      get("v1/orders", { asset: this.title, ...this.orders.wanted }, signal),
    ]);
  }

  view() {
    const { positions, total, as_of } = this.#asset;
    const rows = positions.map((position) => position.due ?? position);
    const columns = [PART_AND_POSITION, ...unitColumns(rows)];
    const scope = total > positions.length ? " For the positions listed above." : "";
    return [
      heading({
        trail: backToFleet("Asset"),
        title: this.title,
        note: `${counted(total, "position")} · ${asOf(as_of)}`,
      }),
      cards(
        card(
          {
            title: "Positions",
            note: "The most urgent first. The chance of failing is for a unit left in place.",
            wide: true,
          },
          table({ label: "Positions", columns, rows, key: placeKey }),
          this.positions.controls(total),
        ),
        card({ title: "Timeline", note: scope, wide: true }, timelineChart(this.#asset)),
        this.#ordersCard(),
        this.#eventsCard(scope),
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
    ];
    const none = [
      "None has been raised. A destination under ",
      code("[[work_orders]]"),
      " gets one as a unit comes due.",
    ];
    return card(
      { title: "Work orders", wide: true },
      total
        ? table({ label: "Work orders", columns, rows, key: (order) => `${order.id} ${order.destination}` })
        : empty(none),
      this.orders.controls(total),
    );
  }

  #eventsCard(scope) {
    const { events, total_events } = this.#asset;
    const figure = (title, field) =>
      events.some((event) => event[field] != null) && {
        title,
        numeric: true,
        minor: true,
        cell: (event) => number(event[field]),
      };
    const columns = [
      { title: "When", cell: ({ time }) => moment(time) },
      { title: "Event", cell: happening },
      PART_AND_POSITION,
      figure("Age given", "age"),
      figure("Meter", "meter"),
      { title: "Id", cell: ({ id }) => html("code.id", id) },
    ];
    const cut =
      total_events > events.length
        ? ` Only the newest ${number(events.length)} of ${number(total_events)} are shown.`
        : "";
    const note = [
      "To take one back, send a ",
      code("retracted"),
      " event with its id as the ",
      code("target"),
      ".",
      scope,
      cut,
    ];
    return card(
      { title: "Events", note, wide: true },
      events.length
        ? table({ label: "Events", columns, rows: this.events.of(events), key: ({ id }) => id })
        : empty("None."),
      this.events.controls(events.length),
    );
  }
}

function happening({ type, retracted }) {
  if (retracted) return [html("s", EVENT_WORDS[type]), " ", badge("quiet", "Retracted")];
  return type === "failed" || type === "repaired" ? html("span.late", EVENT_WORDS[type]) : EVENT_WORDS[type];
}

function wording({ title, description }) {
  const paragraphs = description.split("\n\n").map((text) => html("p.note", text));
  return html("details.prose", html("summary", title), paragraphs);
}

function status({ status, reason }) {
  const words = status[0].toUpperCase() + status.slice(1);
  return [badge(status === "open" ? "info" : "quiet", words), reason && under(REASONS[reason] ?? reason)];
}

function delivery({ destination, number, delivery, error }) {
  const state = { delivered: number ? `as ${number}` : "delivered", waiting: "waiting to be delivered" }[
    delivery
  ];
  const failure = html("span.late.prose", `Delivery failed: ${error ?? NONE}`);
  return [html("span.name", destination), under(state ?? failure)];
}
