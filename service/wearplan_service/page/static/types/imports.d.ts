// Imports, as messages/imports.py gives them.

interface Import {
  id: string;
  name: string;
  time: string;
  state: "stored" | "unfinished" | "replaced" | "undone";
  replaces: string | null;
  from: string | null;
  amend: boolean;
  mapping: Attributes | null;
  events: number;
  terms: number;
  readings: number;
}

interface PartChange {
  part: string;
  failures: number[];
  swaps: number[];
}

interface ImportOutcome {
  problem: string | null;
  stored: boolean;
  imports: Import[];
  events: FileReport["events"];
  parts: PartChange[];
  term_changes: string[];
  warnings: string[];
  notes: string[];
  proposal: { replaces: string; from: string | null; first: string | null; earlier: number } | null;
}

/** A part's advice with its curves, as the older scripts draw it. */
interface DrawnPlan {
  advised: { part: string };
  terms: { cost_planned: number | null; cost_failure: number | null };
}

interface ImportReport extends FileReport, ImportOutcome {
  readings: number;
  advice: DrawnPlan[];
}

/** What a file does to what is stored, as the parameters of `POST /v1/files`. */
interface Replacement {
  replaces?: string;
  from?: string;
  amend?: boolean;
}

declare module "*/advice.js" {
  export function basis(plan: DrawnPlan): string;
  export function verdict(plan: DrawnPlan): HTMLElement;
}

declare module "*/pictures.js" {
  export function pictures(plan: DrawnPlan, options: { level: number }): Content;
}
