// An asset's signals, and what a part's readings tell. Times are in milliseconds.

interface SignalReading {
  time: number;
  /** The exact time, by which it can be taken back. */
  at: string;
  value: number;
  fault: string | null;
}

interface ShownSignal {
  part: string;
  position: string | null;
  name: string;
  use: "limit" | "learnt" | "none";
  limit: number | null;
  readings: SignalReading[];
  ahead: { time: number; low: number; middle: number; high: number }[];
}

interface AssetSignals {
  signals: ShownSignal[];
  total: number;
  names: string[];
  alarms: { name: string; time: number }[];
}

/** What the readings' card uses of a unit's due row. */
interface ReadUnit {
  part: string;
  position: string | null;
  due_at: string | null;
  basis: string;
  why: string;
  next_reading: string | null;
}

interface SignalUse {
  name: string;
  is_alarm: boolean;
  use: "limit" | "learnt" | "alarm" | "none";
  faults: Record<string, number>;
  limit: number | null;
  correlation: number | null;
  hazard_ratio: number | null;
}

interface Recommendation {
  condition: { summary: string; signals: SignalUse[]; sets_dates: boolean } | null;
}

declare module "*/dates.js" {
  export function calendarTicks(from: number, to: number, count: number): [number, string][];
}
