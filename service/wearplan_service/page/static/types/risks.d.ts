// What sets a part's units apart, as a recommendation and `page/bad-actors` give it.

interface Effect {
  estimate: number;
  low: number;
  high: number;
}

interface Factor {
  name: string;
  coefficient: Effect;
  matters: boolean;
  levels: { name: string; coefficient: Effect; positions: number; failures: number }[];
  values: Effect | null;
}

interface BadActor extends Place {
  failures: number;
  expected: number;
  frailty: number;
}
