// Requests that change something, and whether this viewer may make them.

import { Failure, get, token } from "./api.js";

const PATIENCE = 60_000;

/** A viewer who may not write is shown no control that would. */
export const rights = { known: false, mayWrite: false, couldSignIn: false, mostFileBytes: 0 };

/** @param {AbortSignal} [signal] */
export async function loadRights(signal) {
  /** @type {{may_write: boolean, has_write_token: boolean, most_file_bytes: number}} */
  const session = await get("page/session", {}, signal);
  rights.known = true;
  rights.mayWrite = session.may_write;
  rights.couldSignIn = session.has_write_token && !session.may_write;
  rights.mostFileBytes = session.most_file_bytes;
}

/** @returns {Record<string, string>} */
export function credentials() {
  return token.get() ? { Authorization: `Bearer ${token.get()}` } : {};
}

/**
 * Sends JSON, and gives the answer. A refusal is thrown as a `Failure` with the service's reason.
 * @param {string} method
 * @param {string} path
 * @param {unknown} body
 */
export async function send(method, path, body) {
  const headers = { ...credentials(), "Content-Type": "application/json" };
  const signal = AbortSignal.timeout(PATIENCE);
  const response = await fetch(path, { method, headers, body: JSON.stringify(body), signal }).catch(() => {
    throw new Failure(0, "The service does not answer. It is safe to try again.");
  });
  const answer = await response.json().catch(() => ({}));
  if (response.ok && !answer.rejected?.length) return answer;
  const { field, reason } = answer.rejected?.[0] ?? answer;
  throw Object.assign(new Failure(response.status, reasonIn(answer, response.status)), { field, reason });
}

/**
 * @param {{detail?: string | {msg: string}[], rejected?: {field: string | null, reason: string}[]}} answer
 * @param {number} status
 */
export function reasonIn({ detail, rejected }, status) {
  const [first] = rejected ?? [];
  if (first) return `${first.field ? `${first.field}: ` : ""}${first.reason}`;
  return (
    (typeof detail === "string" ? detail : detail?.[0]?.msg) ?? `The service answered with error ${status}.`
  );
}

/** An id for an event made here. `crypto.randomUUID` is missing on a page served over plain HTTP. */
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(10));
  return `page-${[...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/** Tells the screen on show to fetch its data again. */
export function announceChange() {
  dispatchEvent(new Event("wearplan-change"));
}
