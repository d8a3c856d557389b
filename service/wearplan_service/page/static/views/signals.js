// The cards of readings: an asset's signals, and which of a part's tell of it.

import { enterReading, placeName, setLimit, takeBack } from "../actions/readings.js";
import { FAULTS, signalChart } from "../charts/signal.js";
import { moment } from "../dates.js";
import { html } from "../dom.js";
import { counted, exact, NONE, number } from "../format.js";
import { get } from "../live/api.js";
import { rights } from "../live/write.js";
import { card, empty } from "./blocks.js";
import { button, buttons } from "./forms.js";
import { Pages, table } from "./table.js";

export class Signals {
  /** @type {AssetSignals} */
  #found = { signals: [], total: 0, names: [], alarms: [] };

  /**
   * @param {string} asset
   * @param {() => void} refresh
   */
  constructor(asset, refresh) {
    this.asset = asset;
    this.pages = new Pages(4, refresh, "signals");
  }

  /** @param {AbortSignal} signal */
  async load(signal) {
    this.#found = await get("page/signals", { name: this.asset, ...this.pages.wanted }, signal);
    if (this.pages.fit(this.#found.total)) await this.load(signal);
  }

  /** @param {ReadUnit[]} units the asset's, in service */
  card(units) {
    const { signals, total, names, alarms } = this.#found;
    const mayEnter = rights.mayWrite && units.length > 0;
    if (!(total || alarms.length || mayEnter)) return null;
    const tools = mayEnter && button("Enter a reading", () => enterReading(this.asset, units, names));
    const raised = alarms.map(({ name, time }) => `${name} on ${moment(time)}`).join("; ");
    return card(
      { title: "Readings", note: total > 0 && "Those of the units now in service.", tools, wide: true },
      total
        ? html(
            "div.side-by-side",
            signals.map((signal) => this.#picture(signal, units)),
          )
        : !raised && empty("None yet. With a limit, a few readings give a unit its own date."),
      this.pages.controls(total),
      raised && html("p.note.prose", `Latest alarms: ${raised}.`),
    );
  }

  /**
   * @param {ShownSignal} signal
   * @param {ReadUnit[]} units
   */
  #picture(signal, units) {
    const unit = units.find(({ part, position }) => part === signal.part && position === signal.position);
    const title = `${signal.name} (${placeName(signal)})`;
    const unused = signal.limit == null ? "It has no limit, and" : "Its limit needs more readings, so it";
    const why = signal.use === "none" ? `${unused} does not set the date.` : unit?.why;
    return html(
      "div",
      { "data-key": title, "data-signal": signal.name },
      html("h3", title),
      html("p.note", why, unit?.next_reading && ` Read it next by ${moment(unit.next_reading)}.`),
      signalChart(signal, signal.use === "none" ? null : unit?.due_at),
      rights.mayWrite &&
        buttons(
          button("Add a reading", () => enterReading(this.asset, [signal], this.#found.names, signal), title),
          button("Take one back", () => takeBack(this.asset, signal), title),
          button("Set the limit", () => setLimit(signal.part, signal), title),
        ),
    );
  }
}

/** @param {Recommendation} advised */
export function conditionCard({ part, condition }) {
  if (!condition) return null;
  const rows = condition.signals.toSorted((a, b) => strength(b) - strength(a));
  /** @type {(Column<SignalUse> | false)[]} */
  const columns = [
    { title: "Signal or alarm", cell: ({ name }) => html("span.name", name) },
    { title: "What it tells", cell: (signal) => html("span.prose", tells(signal)) },
    { title: "Faults", minor: true, cell: ({ faults }) => faultsInWords(faults) || NONE },
    rights.mayWrite && {
      title: "Limit",
      cell: (signal) =>
        !signal.is_alarm && button("Set the limit", () => setLimit(part, signal), signal.name),
    },
  ];
  return card(
    {
      title: "Readings",
      note: "Which of them tell of this part. Each asset's page draws its own.",
      wide: true,
    },
    table({ label: "Readings", columns, rows, key: ({ name, is_alarm }) => `${name} ${is_alarm}` }),
  );
}

/** @param {SignalUse} signal */
function strength({ use, correlation }) {
  return use === "none" ? -1 : Math.abs(correlation ?? 1);
}

/** @param {SignalUse} signal */
function tells({ use, limit, correlation, hazard_ratio }) {
  if (use === "limit") return `The time until it reaches ${exact(limit)}`;
  if (use === "alarm") return `A failure is ${number(hazard_ratio)} times as likely just after it`;
  if (use === "none") return limit == null ? "Nothing that age does not" : "Nothing yet: it shows no trend";
  const way = (correlation ?? 0) > 0 ? "high" : "low";
  return `A ${way} reading means an early failure (correlation ${number(Math.abs(correlation ?? 0))})`;
}

/** @param {Record<string, number>} faults */
function faultsInWords(faults) {
  return Object.entries(faults)
    .map(([fault, count]) => counted(count, FAULTS[fault]))
    .join(", ");
}
