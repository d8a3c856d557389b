// Records what happened, corrects or retracts an event, and retires an asset or brings it back.

import { EVENT_WORDS } from "../charts/timeline.js";
import { localTime, moment } from "../dates.js";
import { html } from "../dom.js";
import { get } from "../live/api.js";
import { newId, rights, send } from "../live/write.js";
import { button, buttons, choice, field, numberField, openDialog, tick } from "../views/forms.js";
import { withEffect } from "./effect.js";

/** @type {[string, string][]} */
const HAPPENINGS = [
  ["failed", "It failed, and was replaced"],
  ["replaced", "It was swapped while working"],
  ["running", "It was inspected, and works"],
  ["reading", "The meter was read"],
  ["repaired", "It failed, and was repaired"],
  ["removed", "It was taken out"],
  ["installed", "A unit was fitted"],
];

/** @type {Record<string, string>} What a unit that is due has most likely had, by its task. */
const DONE_AS = { replace: "replaced", test: "running", inspect: "running" };

/** The column of a table of positions that lets a planner record something at each. */
export function recordColumn() {
  const cell = (/** @type {Place & {status?: string, task?: string}} */ row) =>
    recordButton(row, row.status === "due" ? DONE_AS[row.task ?? "replace"] : "failed");
  return rights.mayWrite && { title: "Work", cell };
}

/**
 * @param {Place & {only_meter?: boolean}} place
 * @param {string} type the one that the form starts with
 */
export function recordButton({ asset, part, position, only_meter }, type) {
  const start = only_meter ? { type: "reading", asset } : { type, asset, part, position };
  return button(
    "Record",
    () => record(start, [part]),
    [part, position, "on", asset].filter(Boolean).join(" "),
  );
}

/**
 * @param {string} asset
 * @param {string[]} parts those on it
 * @param {Retirement | null} retired
 */
export function assetButtons(asset, parts, retired) {
  const start = { type: "failed", asset, part: parts.length === 1 ? parts[0] : undefined };
  return (
    rights.mayWrite &&
    buttons(
      button("Record an event", () => record(start, parts)),
      retired
        ? button("Bring it back", () => bringBack(asset, parts, retired))
        : button("Retire this asset", () => retire(asset, parts)),
    )
  );
}

/**
 * The column of a table of events that lets a planner mend each.
 * @param {string[]} parts those on the asset
 */
export function mendColumn(parts) {
  /** @param {ShownEvent} event */
  function cell(event) {
    const [which, affected] = [described(event), event.message.part ? [event.part] : parts];
    if (event.corrected) return null;
    if (event.retracted) return button("Restore", () => restore(event, affected), which);
    return buttons(
      button("Correct", () => correct(event, affected), which),
      button("Retract", () => retract(event, affected), which),
    );
  }
  return rights.mayWrite && { title: "Mend", cell };
}

/**
 * @param {EventMessage} start
 * @param {string[]} parts
 */
function record(start, parts) {
  // The id is fixed at once, so that trying again after a lost answer cannot record it twice.
  const fixed = { id: newId(), time: new Date().toISOString() };
  editEvent({ title: `Record an event on ${start.asset}`, start: { ...start, ...fixed }, parts });
}

/**
 * @param {ShownEvent} event
 * @param {string[]} parts
 */
function correct({ message }, parts) {
  const isReading =
    message.type === "running" && message.meter != null && !message.part && message.age == null;
  const start = {
    ...message,
    type: isReading ? "reading" : message.type,
    version: (message.version ?? 0) + 1,
  };
  editEvent({ title: "Correct an event", start, parts });
}

/** @param {{title: string, start: EventMessage, parts: string[]}} about */
function editEvent({ title, start, parts }) {
  const shownTime = localTime(start.time);
  const name = { maxlength: 200, autocomplete: "off" };
  let { type } = start;

  /** @param {() => void} redraw */
  function content(redraw) {
    const [failure, ofUnit] = [
      type === "failed" || type === "repaired",
      !["reading", "retired"].includes(type),
    ];
    const choose = (/** @type {string} */ value) => {
      type = value;
      redraw();
    };
    const known = parts.map((value) => html("option", { value }));
    return [
      type !== "retired" && choice("What happened", HAPPENINGS, type, choose),
      field("When", "time", { type: "datetime-local", value: shownTime, required: true }),
      start.version != null && field("Asset", "asset", { ...name, value: start.asset, required: true }),
      ofUnit && [
        field("Part", "part", { ...name, value: start.part, list: "parts", required: !start.version }),
        html("datalist", { id: "parts" }, known),
        field("Position, if there are several", "position", { ...name, value: start.position }),
        field("Group, if it changes", "group", { ...name, value: start.group }),
        numberField("Its age, if the log cannot tell", "age", { value: start.age }),
      ],
      numberField("Meter reading", "meter", { value: start.meter, required: type === "reading" }),
      failure && field("Failure mode", "mode", { ...name, value: start.mode }),
      failure && tick("It was found at an inspection", { name: "found", checked: start.found }),
    ];
  }

  /** @param {Record<string, string>} values */
  function eventFrom({ time, age, meter, found, ...names }) {
    const { id, version, source, asset, attributes, size } = start;
    return {
      ...{ id, version, source, asset, attributes, size },
      ...names,
      type: type === "reading" ? "running" : type,
      time: exactTime(time, start.time),
      age: age && Number(age),
      meter: meter && Number(meter),
      found: Boolean(found),
    };
  }

  /** @param {Record<string, string>} values */
  function submit(values) {
    const affected = values.part ? [values.part, ...(start.version ? parts : [])] : parts;
    return withEffect(affected, () => send("POST", "v1/events", eventFrom(values)));
  }

  openDialog({ title, action: "Save", content, doubts: (values) => doubtsAbout(eventFrom(values)), submit });
}

/**
 * The field drops the seconds, which tell one job from the next, and a job from a stock count just before it.
 * So a time that was not touched stays exact.
 * @param {string} typed
 * @param {string | undefined} shown
 */
function exactTime(typed, shown) {
  return typed === localTime(shown) ? shown : typed;
}

/**
 * @param {Attributes} event
 * @returns {Promise<Doubt[]>}
 */
function doubtsAbout(event) {
  return get("page/doubts", { event: JSON.stringify(event) });
}

/**
 * @param {ShownEvent} event
 * @param {string[]} parts
 */
function retract(event, parts) {
  const words = "The plan will be as if it had never come. It stays listed, and can be restored.";
  takeBack("Retract", [described(event), words], [event.message], parts);
}

/**
 * @param {ShownEvent} event
 * @param {string[]} parts
 */
function restore(event, parts) {
  takeBack("Restore", [described(event), "It will count again."], event.retractions, parts);
}

/**
 * @param {string} action
 * @param {string[]} paragraphs
 * @param {{id: string, source?: string | null}[]} targets
 * @param {string[]} parts
 */
function takeBack(action, paragraphs, targets, parts) {
  const events = retractionsOf(targets);
  openDialog({
    title: `${action} an event`,
    action,
    content: () => paragraphs.map((words) => html("p", words)),
    submit: () => withEffect(parts, () => send("POST", "v1/events", events)),
  });
}

/** @param {{id: string, source?: string | null}[]} targets */
function retractionsOf(targets) {
  const time = new Date().toISOString();
  return targets.map(({ id, source }) => ({ id: newId(), type: "retracted", target: id, source, time }));
}

/**
 * @param {string} asset
 * @param {string[]} parts
 */
function retire(asset, parts) {
  const [id, now] = [newId(), new Date().toISOString()];
  const eventAt = (/** @type {string} */ time) => ({
    id,
    type: "retired",
    asset,
    time: exactTime(time, now),
  });
  openDialog({
    title: `Retire ${asset}`,
    action: "Retire",
    content: () => [
      html("p", "Its units leave service, and no more work is raised for it. Its history still counts."),
      field("When", "time", { type: "datetime-local", value: localTime(now), required: true }),
    ],
    doubts: ({ time }) => doubtsAbout(eventAt(time)),
    submit: ({ time }) => withEffect(parts, () => send("POST", "v1/events", eventAt(time))),
  });
}

/**
 * @param {string} asset
 * @param {string[]} parts
 * @param {Retirement} retired
 */
function bringBack(asset, parts, retired) {
  const [id, now, retractions] = [newId(), new Date().toISOString(), retractionsOf(retired.events)];
  /** @type {[string, string][]} */
  const ways = [["mistake", "It was never out of service"]];
  // Only a fitting ends a retirement, and a unit of unknown age cannot be fitted again.
  if (retired.units.some(({ age }) => age != null)) ways.push(["same", "It is back, with the units it had"]);
  if (retired.units.length) ways.push(["new", "It is back, with new units"]);
  let way = "mistake";

  /** @param {string} typed */
  function fittings(typed) {
    const time = exactTime(typed, now);
    return retired.units.map(({ part, position, age }, index) => {
      const unit =
        way === "new" ? { type: "installed" } : { type: age == null ? "running" : "installed", age };
      return { id: `${id}-${index}`, asset, part, position, time, ...unit };
    });
  }

  openDialog({
    title: `Bring back ${asset}`,
    action: "Bring back",
    content: (redraw) => [
      html("p", `It was retired on ${moment(retired.time)}.`),
      choice("What happened", ways, way, (value) => {
        way = value;
        redraw();
      }),
      way !== "mistake" &&
        field("When", "time", { type: "datetime-local", value: localTime(now), required: true }),
    ],
    submit({ time }) {
      if (time && time !== localTime(now) && time <= localTime(retired.time))
        throw new Error("“When” must be after it was retired.");
      return withEffect(parts, () => send("POST", "v1/events", time ? fittings(time) : retractions));
    },
  });
}

/** @param {ShownEvent} event */
function described({ message }) {
  return `${EVENT_WORDS[message.type]}${message.part ? `, ${message.part}` : ""}, ${moment(message.time)}`;
}
