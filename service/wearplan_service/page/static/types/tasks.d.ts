// What the scripts for tests, inspections and a changed life read of a recommendation.

interface Policy {
  kind: "age" | "minimal_repair" | "proof_test" | "inspect";
  window: Span | null;
  unavailability: number | null;
  unavailability_interval: Span | null;
  found_in_time: number | null;
}

interface LifeChange {
  kind: "step" | "drift";
  since: string;
  ratio: Estimate;
  periods: { start: string; end: string; failures: number; scale: Estimate }[];
}
