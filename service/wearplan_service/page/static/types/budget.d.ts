// The answers of /v1/budget/renewals and /v1/budget/spares.

interface BudgetOutcome {
  spent: number;
  avoided: number;
  cost_avoided: number;
}

interface BudgetItem {
  part: string;
  cost: number;
  cost_avoided: number;
}

interface BudgetRenewal extends BudgetItem {
  asset: string;
  position: string | null;
  failures_before: number;
  failures_after: number;
}

interface BudgetPurchase extends BudgetItem {
  quantity: number;
  stock: number;
  shortage_before: number;
  shortage_after: number;
}

interface Budget extends BudgetOutcome {
  amount: number;
  items: (BudgetRenewal & BudgetPurchase)[];
  expected: number;
  cost_expected: number;
  curve: BudgetOutcome[];
  notices: { code: string; message: string }[];
}
