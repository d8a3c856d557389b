// The parts of the service's answers that the checked scripts read. docs/schemas has the public ones in full.

type AllRows = object[] | (() => Promise<object[]>);

interface Span {
  low: number;
  high: number | null;
}

interface Estimate extends Span {
  estimate: number;
}

interface Life {
  shape: Estimate | null;
  b10: Estimate | null;
  wear_out: number | null;
}

interface Policy {
  action: string;
  age: number | null;
  interval: number | null;
  cost_rate: number | null;
  age_interval: Span | null;
}

interface Counts {
  failures: number;
  in_service: number;
}

interface Recommendation {
  part: string;
  summary: string;
  unit: string | null;
  horizon_unit: string | null;
  evidence: Counts;
  life: Life;
  policy: Policy;
  spares: {
    stock: number;
    on_hand: number | null;
    pool: number | null;
    reorder_point: number | null;
    order: { quantity: number; within: number } | null;
  } | null;
  stock_count: { counted_at: string; used: number } | null;
  yearly: { cost: number } | null;
  modes: { name: string; failures: number; life: Life }[];
  groups: { name: string; evidence: Counts; life: Life; policy: Policy }[];
}

interface Curve {
  estimate: number[];
  low: number[];
  high: number[];
}

interface FitSeries {
  name: string;
  points: { age: number[]; share: number[] };
  failed?: Curve;
  hazard?: Curve;
}

interface Plan {
  advised: Recommendation;
  fit: {
    age: number[];
    found: boolean;
    whole: FitSeries;
    modes: FitSeries[];
    groups: FitSeries[];
    left_out: { modes: number; groups: number };
  } | null;
}

interface Place {
  asset: string;
  part: string;
  position: string | null;
}

interface Due extends Place {
  group: string | null;
  due_at: string | null;
}

interface LifeRow extends Place {
  outcome: string;
  age: number | null;
  entry: number;
  last_good?: number | null;
  mode?: string | null;
  group: string | null;
  after: string | null;
  ended?: string;
}

interface EventMessage extends Attributes {
  type: string;
  id?: string;
  asset?: string;
  part?: string;
  time?: string;
  version?: number;
  source?: string | null;
}

interface ShownEvent extends Place {
  time: string;
  retracted: boolean;
  corrected: boolean;
  retractions: { id: string; source: string | null }[];
  message: EventMessage & { id: string; time: string };
}

interface Order {
  id: string;
  destination: string;
  kind: "replacement" | "spares";
  status: string;
  title: string;
  asset: string | null;
  part: string;
  position: string | null;
  group: string | null;
  date: string;
  set_by_planner: boolean;
  in_progress: boolean;
  stop: string | null;
  stop_saving: number | null;
  delivery: "delivered" | "waiting" | "failed";
  number: string | null;
  error: string | null;
  warning: string | null;
}

interface PartTerms {
  revision: number;
  terms: Attributes & { modes?: Record<string, { cost_failure: number | null }>; prior?: Attributes };
  sources: Record<string, { source: string; at: string | null; by: string | null; via: string | null }>;
}

interface FileTable {
  name: string;
  sheet: string | null;
  kind: string | null;
  read_as: string;
  headers: string[];
  columns: Record<string, string>;
  fields: string[];
  sample: string[][];
  assumed: string[];
  rows: Record<"used" | "merged" | "skipped" | "refused", number>;
  findings: { code: string; fate: string; count: number; message: string; examples: string[] }[];
}

interface FileReport {
  name: string;
  stored: boolean;
  mapping: Attributes;
  mapping_was_kept: boolean;
  problem: string | null;
  questions: { text: string; choices: { label: string; mapping: Attributes }[] }[];
  tables: FileTable[];
  events: Record<"new" | "changed" | "repeated" | "missing" | "rejected", number> & {
    sample: EventMessage[];
    changes: string[];
  };
  terms: number;
}

interface Work {
  planned: Estimate;
  failures: Estimate;
  spares: Estimate;
  cost: Estimate | null;
  spares_cost: Estimate | null;
}

interface ForecastPeriod {
  start: string | null;
  end: string | null;
  advised: Work & { tests: number | null };
  present: Work | null;
  run_to_failure: Work;
}

interface PartWork {
  part: string;
  planned: number;
  failures: number;
  spares: number;
  cost: number | null;
}

interface Forecast {
  as_of: string | null;
  by: string;
  part: string | null;
  asset: string | null;
  periods: ForecastPeriod[];
  total: ForecastPeriod;
  parts: PartWork[];
  notices: { message: string }[];
}
