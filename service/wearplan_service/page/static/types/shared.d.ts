// What the page's shared mechanisms take: dialogs, long work, and the older scripts' parts that they use.

interface Progress {
  words: string;
  done?: number;
  total?: number;
}

/** A reason to think that an entry is a slip. Each of its `fixes` is a button that puts other values in the form. */
interface Doubt {
  words: string;
  fixes?: { label: string; values: Record<string, string> }[];
}

declare module "*/api.js" {
  export function request(
    path: string,
    parameters: Attributes,
    signal?: AbortSignal,
    headers?: Record<string, string>,
  ): Promise<Response>;
}

declare module "*/dates.js" {
  /** In the zone of the settings, as a spreadsheet reads it: 2026-03-01 10:00:00. */
  export function spreadsheetTime(time: string): string;
}

/** A `Failure` may name the field at fault. */
interface Refusal extends Error {
  field?: string | null;
  reason?: string;
}

interface Retirement {
  time: string;
  events: { id: string; source: string | null }[];
  units: { part: string; position: string | null; age: number | null }[];
}

declare module "*/refresher.js" {
  export class Refresher {
    constructor(load: (signal: AbortSignal) => Promise<void>);
    soon(): void;
  }
}
