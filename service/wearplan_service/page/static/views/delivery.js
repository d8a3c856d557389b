// Says whether a work order has reached its destination.

import { html } from "../dom.js";
import { under } from "./table.js";

/** @param {Order} order */
export function delivery({ destination, delivery, number: reference, error }) {
  const fault = error && `${delivery === "failed" ? "failed" : "not delivered yet"}: ${error}`;
  const state = delivery === "delivered" && reference ? `as ${reference}` : delivery;
  return [html("span.name", destination), under(fault ? html("span.late.prose", fault) : state)];
}
