// An asset's events and due dates, a lane for each position.

import { calendarTicks, date, LENGTH, moment } from "../dates.js";
import { svg } from "../dom.js";
import { counted } from "../format.js";
import { chart, LETTER, legend } from "./chart.js";
import { flag } from "./marks.js";

export const EVENT_WORDS = {
  installed: "Installed",
  failed: "Failed",
  replaced: "Replaced",
  repaired: "Repaired",
  running: "Seen running",
  removed: "Removed",
  retired: "Retired",
};

// Each kind has its own outline, so that none is told by colour alone.
const OUTLINES = {
  installed: "m-4-5l9 5l-9 5z",
  failed: "m-4-4l8 8m0-8l-8 8",
  replaced: "m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
  repaired: "m-5 4h10l-5-9z",
  running: "m0-3v6",
  removed: "m-4-4h8v8h-8z",
  retired: "m0-7v14m-3-14h6m-6 14h6",
  due: "m-6 0l6-6l6 6l-6 6z",
};

export function timelineChart({ positions, events, as_of }) {
  const now = Date.parse(as_of);
  const names = positions.map(placeName);
  const lanes = new Map(positions.map(({ part, position }, at) => [`${part}\n${position}`, -at]));
  const past = events
    .filter(({ retracted }) => !retracted)
    .reverse()
    .flatMap(({ time, type, part, position }) => {
      const marked = type === "retired" ? [...lanes.values()] : [lanes.get(`${part}\n${position}`)];
      return marked.filter((lane) => lane != null).map((lane) => ({ time: Date.parse(time), type, lane }));
    });
  const first = Math.min(past[0]?.time ?? now, now - 7 * LENGTH.day);
  // A date that lies far ahead would squeeze the history into a corner.
  const reach = now + Math.max(now - first, LENGTH.year);
  const ahead = positions
    .map(({ due }, at) => ({ time: Date.parse(due?.due_at), type: "due", lane: -at, window: due?.window }))
    .filter(({ time }) => time >= first && time <= reach);
  const points = [...past, ...ahead].sort((a, b) => a.time - b.time);
  const last = Math.max(now, points.at(-1)?.time ?? now);
  const margin = (last - first) * 0.04;
  const kinds = Object.keys(OUTLINES).filter((kind) => points.some(({ type }) => type === kind));

  const laneName = ({ y, left, right }, name, at) => {
    const letters = Math.floor((right - left) / LETTER);
    const words = name.length > letters ? `${name.slice(0, letters - 1)}…` : name;
    return svg("g.flag.quiet", svg("text", { x: left, y: y(-at) - 14 }, words));
  };
  const across = ({ x, y }, kind, lane, from, to, height) =>
    svg(`rect.${kind}`, { x: x(from), width: Math.max(x(to) - x(from), 0), y: y(lane) - height / 2, height });
  const dueWindow = (plot, { lane, window }) =>
    window && across(plot, "window", lane, Date.parse(window.start), Date.parse(window.end) || Infinity, 18);
  const present = (plot, { due }, at) => due && across(plot, "covered", -at, Date.parse(due.since), now, 4);

  return [
    chart({
      says: `A timeline of ${counted(past.length, "event")} at ${counted(positions.length, "position")}.`,
      height: 72 + 46 * positions.length,
      scattered: true,
      x: { title: "Date", from: first - margin, to: last + margin, ticks: calendarTicks },
      y: { from: 0.4 - positions.length, to: 0.6, ticks: () => names.map((_, at) => [-at, ""]) },
      marks: (plot) => [
        ahead.map((point) => dueWindow(plot, point)),
        positions.map((position, at) => present(plot, position, at)),
        points.map(({ time, type, lane }) => symbol(type, plot.x(time), plot.y(lane))),
      ],
      notes: (plot) => [flag(plot, "quiet", now, date(now)), names.map((name, at) => laneName(plot, name, at))],
      readings: points.map(({ time, type, lane }) => ({
        x: time,
        y: lane,
        lines: [EVENT_WORDS[type] ?? "Due", moment(time), names[Math.abs(lane)]],
      })),
    }),
    legend(
      ...kinds.map((kind) => ["none", [svg("svg.key", symbol(kind, 8, 8)), EVENT_WORDS[kind] ?? "Due"]]),
      positions.some(({ due }) => due) && ["covered.thin", "The unit now in service"],
      ahead.some(({ window }) => window) && ["window", "Due window"],
    ),
  ];
}

function placeName({ part, position, only_meter }) {
  if (only_meter) return "Meter";
  return position ? `${part} · ${position}` : part;
}

function symbol(type, x, y) {
  return svg(`path.event.${type}`, { d: `M${x} ${y}${OUTLINES[type]}` });
}
