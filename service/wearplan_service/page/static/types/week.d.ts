// The work list, and the site's settings.

interface Order {
  reason: string | null;
  due_at: string;
}

interface Job {
  date: string | null;
  asset: string | null;
  part: string;
  position: string | null;
  group: string | null;
  kind: "replacement" | "test" | "inspection" | "spares";
  title: string;
  due_at: string;
  why: string | null;
  stop: string | null;
  stop_saving: number | null;
  day_off: boolean;
  why_no_order: string | null;
  orders: Order[];
}

interface Site {
  revision: number;
  timezone: string;
  calendar: { working_days: string[]; holidays: string[]; start: string; jobs_per_day: number | null } | null;
  orders: boolean;
  fixed: string[];
}

interface DestinationState {
  name: string;
  late: string | null;
  loading: string | null;
  stopped: string | null;
}

interface Week {
  as_of: string;
  start: string;
  end: string;
  site: Site;
  jobs: Job[];
  cancelled: Job[];
  left_out: number;
  expects_change: boolean;
  destinations: DestinationState[];
  undelivered: Order[];
}
