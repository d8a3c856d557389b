// Moves or cancels a work order, records its job, and retries its delivery.

import { localTime } from "../dates.js";
import { html } from "../dom.js";
import { announceChange, rights, send } from "../live/write.js";
import { button, buttons, field, openDialog } from "../views/forms.js";
import { recordButton } from "./events.js";

/** The column of a table of orders that holds what can be done with each. */
export function orderColumn() {
  /** @param {Order} order */
  const cell = (order) =>
    buttons(
      order.status === "open" && order.asset && recordButton({ ...order, asset: order.asset }, "replaced"),
      order.status === "open" &&
        !order.in_progress && [
          button("Move", () => move(order), order.title),
          button("Cancel", () => cancel(order), order.title),
        ],
      order.delivery === "failed" && button("Retry", () => retry(order), order.title),
    );
  return rights.mayWrite && { title: "Change", cell };
}

/** @param {Order} order */
function move(order) {
  openDialog({
    title: "Move an order",
    action: "Move",
    content: () => [
      html("p", `${order.title}. A date that you set stays, whatever the advice does later.`),
      field("New date", "date", { type: "datetime-local", value: localTime(order.date), required: true }),
    ],
    submit: ({ date }) => decide(order, { date }),
  });
}

/** @param {Order} order */
function cancel(order) {
  openDialog({
    title: "Cancel an order",
    action: "Cancel the order",
    content: () => html("p", `${order.title}. It will not be raised again.`),
    submit: () => decide(order, { status: "cancelled" }),
  });
}

/** @param {Order} order */
function retry({ id, destination, title, error }) {
  openDialog({
    title: "Retry a delivery",
    action: "Retry",
    content: () => html("p", `${title} did not reach ${destination}: ${error}`),
    submit: () => send("POST", "v1/orders/retry", { ids: [id], destination }).then(announceChange),
  });
}

/**
 * @param {Order} order
 * @param {Attributes} decision
 */
async function decide({ destination, id }, decision) {
  const path = `v1/orders/${encodeURIComponent(destination)}/${encodeURIComponent(id)}`;
  await send("PATCH", path, { ...decision, deliver: true });
  announceChange();
}
