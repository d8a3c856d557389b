// Requests to the service. Addresses are relative, so that a proxy can put the page under a prefix.

import { useZone } from "../dates.js";

const PATIENCE = 60_000;

export class Failure extends Error {
  /** `status` is 0 if no answer came. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

let given = remembered((storage) => storage.getItem("token"));

export const token = {
  get: () => given,
  set(text) {
    given = text;
    remembered((storage) => storage.setItem("token", text));
  },
};

function remembered(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null; // the browser blocks storage, so the token lasts until a reload
  }
}

export async function request(path, parameters, signal, moreHeaders) {
  const pairs = Object.entries(parameters).flatMap(([name, value]) => [value].flat().map((one) => [name, one]));
  const query = new URLSearchParams(pairs.filter(([, value]) => value != null));
  const headers = { ...(given && { Authorization: `Bearer ${given}` }), ...moreHeaders };
  const response = await fetch(`${path}?${query}`, { headers, signal });
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  const reason = typeof detail === "string" ? detail : detail?.[0]?.msg;
  throw new Failure(response.status, reason ?? `The service answered with error ${response.status}.`);
}

export async function get(path, parameters, signal) {
  const limit = AbortSignal.any([AbortSignal.timeout(PATIENCE), signal].filter(Boolean));
  const data = await request(path, parameters, limit)
    .then((response) => response.json())
    .catch((error) => {
      throw error instanceof Failure ? error : new Failure(0, "The service does not answer.");
    });
  signal?.throwIfAborted();
  if (data.zone) useZone(data.zone);
  return data;
}
