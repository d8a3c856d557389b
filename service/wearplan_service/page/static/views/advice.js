// A part's advice in words and figures. `plan` is `{advised, terms, curves}`.

import { html } from "../dom.js";
import { amount, chance, counted, exactAmount, NONE, number, percent, plural, range, rounded } from "../format.js";
import { tiles } from "./blocks.js";
import { groupAges } from "./fit.js";
import { intervalTile, isChecked } from "./tasks.js";

export function basis({ advised: { evidence, policy }, terms }) {
  const { failures, censored, in_service } = evidence;
  const fit = terms.method === "mle" ? "Maximum likelihood" : "Bayesian fit";
  const method = terms.scale ? "Known lifetime" : terms.shape ? `${fit} at a known shape` : fit;
  const lives = [
    counted(failures, "failure"),
    `${number(censored)} taken out working`,
    `${number(in_service)} in service`,
  ];
  return (policy.action === "need_data" ? lives : [...lives, method]).join(" · ");
}

/** With `saved`, the plan is a trial, and each figure is set beside the saved one. */
export function verdict(plan, saved) {
  const figures = [ageTile, savingTile, stockTile, lifeTile].map((tile) => {
    const [own, other] = [tile(plan), saved && tile(saved)];
    if (!own || other?.label !== own.label || other.value === own.value) return own;
    const was = html("span.was", `Saved terms: ${other.value} ${other.unit ?? ""}`);
    return { ...own, notes: [...own.notes, was] };
  });
  const { summary, notices } = plan.advised;
  return html(
    "div.verdict",
    { "data-key": "verdict" },
    html("p.summary", summary),
    figures.some(Boolean) && tiles(...figures),
    notices.length > 0 &&
      html(
        "ul.notices",
        { "aria-label": "Notices" },
        notices.map(({ message }) => html("li", message)),
      ),
  );
}

function ageTile({ advised, advised: { policy, unit, groups } }) {
  const label = "Replacement age";
  if (advised.condition?.sets_dates) {
    const unread = policy.age && `${amount(rounded(policy.age), unit)} for a unit that is not read`;
    return { label, value: "By condition", notes: [unread] };
  }
  if (policy.action === "need_data") return null;
  if (isChecked(policy)) return intervalTile(advised, groupAges(groups));
  if (policy.action === "need_costs") return { label, value: NONE, notes: ["needs the two costs"] };
  const byGroup = groupAges(groups);
  if (byGroup) return { label, value: byGroup.ages, unit: plural(unit), notes: [byGroup.note] };
  if (policy.age == null) {
    return { label, value: "None", notes: [policy.kind === "age" ? "run to failure" : "keep repairing"] };
  }
  const notes = [
    policy.age_interval && `90% interval: ${range(policy.age_interval)}`,
    policy.window && `2% cost window: ${range(policy.window)}`,
  ];
  return { label, value: number(rounded(policy.age)), unit: plural(unit), notes };
}

function savingTile({ advised: { policy, unit, groups }, terms }) {
  const saving = policy.saving_over_present ?? policy.saving_over_failure;
  if (!saving) {
    const per = `per ${unit ?? "unit of age"}, for each unit in service`;
    return policy.cost_rate && { label: "Long-run cost", value: number(policy.cost_rate), notes: [per] };
  }
  const other = policy.saving_over_present
    ? `present practice (${exactAmount(terms.present_interval, unit)})`
    : "running to failure";
  const notes = terms.scale
    ? []
    : [
        `90% interval: ${range(saving, percent)}`,
        saving.chance != null && `${chance(saving.chance)} sure to save`,
        groups.length > 1 && "with one age for all groups",
      ];
  return { label: `Saving over ${other}`, value: percent(saving.estimate), notes };
}

function stockTile({ advised: { spares, horizon_unit } }) {
  if (!spares) return null;
  const { order, on_hand } = spares;
  const when = order && (order.within ? `within ${amount(order.within, horizon_unit)}` : "now");
  const notes = [
    `for ${spares.pool ? "those away for repair" : amount(spares.horizon, horizon_unit)}, at ${number(spares.risk * 100)}% risk`,
    on_hand == null
      ? "no stock is given"
      : `${number(on_hand)} on hand${order ? `; order ${number(order.quantity)} ${when}` : ""}`,
    spares.lead_time > 0 && !spares.pool && `reorder point: ${number(spares.reorder_point)}`,
  ];
  return {
    label: spares.pool ? "Pool to own" : "Stock to hold",
    value: number(spares.stock),
    unit: spares.stock === 1 ? "spare" : "spares",
    notes,
  };
}

function lifeTile({ advised: { life, unit }, terms }) {
  if (!life.b10) return null;
  const notes = [
    life.b10.low != null && `90% interval: ${range(life.b10)}`,
    life.wear_out != null && !terms.shape && `${chance(life.wear_out)} chance of wear-out`,
  ];
  return { label: "Nine in ten last (B10)", value: number(rounded(life.b10.estimate)), unit: plural(unit), notes };
}
