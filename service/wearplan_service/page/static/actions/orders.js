// Moves, cancels or reopens a job's work orders, records the job, and retries a delivery.

import { date, localTime, moment } from "../dates.js";
import { html } from "../dom.js";
import { get } from "../live/api.js";
import { announceChange, rights, send } from "../live/write.js";
import { button, buttons, field, openDialog } from "../views/forms.js";
import { recordButton } from "./events.js";
import { DAY_NAMES, dayKey } from "./site.js";

const DAY = 86_400_000;
const FAR_AHEAD = 365 * DAY;
const RETRY_POLL = 300;
const RETRY_PATIENCE = 40_000;

/** The column of a table of orders that holds what can be done with each. */
export function orderColumn() {
  const cell = (/** @type {Order} */ order) => jobButtons(order, [order]);
  return rights.mayWrite && { title: "Change", cell };
}

/**
 * A job has one order for each destination, or none yet. A change goes to them all.
 * @param {Job | Order} job
 * @param {Order[]} orders
 */
export function jobButtons(job, orders) {
  const open = orders.filter(({ status }) => status === "open");
  const cancelled = orders.filter(({ status, reason }) => status === "cancelled" && reason === "planner");
  const undelivered = orders.filter(({ error }) => error);
  const isToDo = open.length > 0 || orders.length === 0;
  const doneAs = job.kind === "replacement" ? "replaced" : "running";
  return buttons(
    isToDo && job.asset && recordButton({ ...job, asset: job.asset }, doneAs),
    open.length > 0 &&
      !open.some(({ in_progress }) => in_progress) && [
        button("Move", () => move(job, open), job.title),
        button("Cancel", () => cancel(job, open), job.title),
      ],
    cancelled.length > 0 && button("Reopen", () => reopen(job, cancelled), job.title),
    undelivered.length > 0 && button("Retry", () => retry(undelivered), job.title),
  );
}

/**
 * @param {Job | Order} job
 * @param {Order[]} orders
 */
function move(job, orders) {
  openDialog({
    title: "Move an order",
    action: "Move",
    content: () => [
      html("p", `${job.title}. A date that you set stays, whatever the advice does later.`),
      field("New date", "date", { type: "datetime-local", value: localTime(job.date), required: true }),
    ],
    doubts: (values) => doubtsAbout(values.date, job),
    submit: (values) => decide(orders, { date: values.date }),
  });
}

/**
 * @param {string} chosen a time in the site's zone
 * @param {Job | Order} job
 * @returns {Promise<Doubt[]>}
 */
async function doubtsAbout(chosen, job) {
  /** @type {[{as_of: string}, Site]} */
  const [{ as_of }, { calendar }] = await Promise.all([get("page/session", {}), get("v1/site", {})]);
  const [day, today] = [chosen.slice(0, 10), localTime(as_of).slice(0, 10)];
  const latest = Math.max(Date.parse(as_of), Date.parse(job.due_at)) + FAR_AHEAD;
  if (!(Date.parse(day) <= latest))
    return [{ words: `That is in ${chosen.split("-")[0]}, and the job is due on ${date(job.due_at)}.` }];
  if (day < today) return [{ words: `That day has passed. It is now ${moment(as_of)}.` }];
  if (!calendar || isWorkingDay(day, calendar)) return [];

  let next = day;
  while (!isWorkingDay(next, calendar)) next = new Date(Date.parse(next) + DAY).toJSON().slice(0, 10);
  const why = calendar.holidays.includes(day) ? "a holiday" : `a ${dayName(day)}, which is no working day`;
  const fix = { label: `Move it to ${dayName(next)}`, values: { date: `${next}${chosen.slice(10)}` } };
  return [{ words: `That is ${why}.`, fixes: [fix] }];
}

/** @param {string} day such as 2027-03-01 */
export function dayName(day) {
  return DAY_NAMES[(new Date(day).getUTCDay() + 6) % 7];
}

/**
 * @param {string} day
 * @param {NonNullable<Site["calendar"]>} calendar
 */
function isWorkingDay(day, { working_days, holidays }) {
  return working_days.includes(dayKey(dayName(day))) && !holidays.includes(day);
}

/**
 * @param {Job | Order} job
 * @param {Order[]} orders
 */
function cancel(job, orders) {
  const until = job.kind === "spares" ? "unless the shortage grows" : "for this unit, unless you reopen it";
  openDialog({
    title: "Cancel an order",
    action: "Cancel the order",
    content: () => html("p", `${job.title}. It will not be raised again ${until}.`),
    submit: () => decide(orders, { status: "cancelled" }),
  });
}

/**
 * @param {Job | Order} job
 * @param {Order[]} orders
 */
function reopen(job, orders) {
  openDialog({
    title: "Reopen an order",
    action: "Reopen",
    content: () => html("p", `${job.title}. It will be work to do again.`),
    submit: () => decide(orders, { status: "open" }),
  });
}

/**
 * The orders that have been changed leave the list, so that trying again after a fault does only the rest.
 * @param {Order[]} orders
 * @param {Attributes} decision
 */
async function decide(orders, decision) {
  try {
    for (; orders.length; orders.shift()) {
      const path = [orders[0].destination, orders[0].id].map(encodeURIComponent).join("/");
      await send("PATCH", `v1/orders/${path}`, { ...decision, deliver: true });
    }
  } finally {
    announceChange();
  }
}

/** @param {Order[]} orders */
function retry(orders) {
  openDialog({
    title: "Retry a delivery",
    action: "Retry",
    content: () =>
      orders.map(({ title, destination, error }) =>
        html("p", `${title} did not reach ${destination}: ${error}`),
      ),
    async submit() {
      await Promise.all(orders.map(({ id, destination }) => retryAndWait(destination, [id])));
      return html("p", "It has arrived.");
    },
  });
}

/**
 * Lets a destination that has stopped be sent all that waits for it.
 * @param {DestinationState} destination
 */
export function resumeButton({ name, stopped }) {
  const resume = () =>
    openDialog({
      title: "Send again",
      action: "Retry all",
      content: () => html("p", `Nothing is sent to ${name}, since it answered: ${stopped}`),
      submit: () => retryAndWait(name, []).then(() => html("p", `${name} takes orders again.`)),
    });
  return rights.mayWrite && button("Retry all", resume, name);
}

/**
 * Throws unless the orders arrive. With no ids, it retries all of the destination's.
 * @param {string} destination
 * @param {string[]} ids
 */
async function retryAndWait(destination, ids) {
  await send("POST", "v1/orders/retry", { ids, destination });
  try {
    for (const end = Date.now() + RETRY_PATIENCE; Date.now() < end; ) {
      await new Promise((resolve) => setTimeout(resolve, RETRY_POLL));
      /** @type {{orders: Order[]}} */
      const { orders } = await get("v1/orders", { id: ids[0], limit: 5000 });
      const left = orders.filter(
        (order) => order.destination === destination && order.delivery !== "delivered",
      );
      const error = left.find((order) => order.error)?.error;
      if (error) throw new Error(`It failed again: ${error}`);
      if (!left.length) return;
    }
    throw new Error(`${destination} has not answered yet. wearplan keeps trying.`);
  } finally {
    announceChange();
  }
}

/** Ends the wait for the rest of a history. */
export function releaseButton() {
  const release = () =>
    openDialog({
      title: "Raise orders now",
      action: "The records are whole",
      content: () =>
        html("p", "If part of the history is still to come, units will look overdue that are not."),
      async submit() {
        const { released } = await send("POST", "v1/orders/release", {});
        if (!released) throw new Error("A load is under way. Orders will follow when it has finished.");
        announceChange();
      },
    });
  return rights.mayWrite && button("Raise them now", release);
}
