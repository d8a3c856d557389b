"""The plan and the due list, for reading."""

from collections.abc import Sequence
from datetime import tzinfo

from wearplan_service.cli.terminal import bold, counted, day, percent, table, with_interval, wrapped
from wearplan_service.messages.published import Due, Recommendation

_ACTIONS = {"run_to_failure": "on failure", "need_data": "needs data", "need_costs": "needs costs"}


def plan(parts: Sequence[Recommendation], zone: tzinfo) -> str:
    if not parts:
        return "No part has any events up to that time."
    header = ["Part", "Failures", "In service", "Shape (90%)", "Scale", "Replace at", "Saving", "Spares"]
    lines = [table(header, [_row(part) for part in parts])]
    if dates := [part.as_of for part in parts if part.as_of]:
        lines.insert(0, f"As of {day(max(dates), zone)}\n")
    for part in parts:
        lines += ["", bold(part.part), wrapped(part.summary, "  ", "")]
        lines += [wrapped(f"- {notice.message}", "  ") for notice in part.notices]
    return "\n".join(lines)


def due_list(positions: Sequence[Due], zone: tzinfo) -> str:
    if not positions:
        return "No units are in service."
    header = ["Asset", "Part", "Position", "Due", "Window", "Age", "Rate of use", "Chance of failing"]
    rows = [
        [
            due.asset,
            due.part,
            due.position or "",
            day(due.due_at, zone) + (" overdue" if due.due_at and due.due_at < due.as_of else ""),
            f"{day(due.window.start, zone)} to {day(due.window.end, zone)}" if due.window else "",
            ("" if due.age_known else "at least ") + counted(due.age, due.unit),
            "" if due.rate_of_use is None else f"{counted(due.rate_of_use, due.unit)} per {due.horizon_unit}",
            ""
            if due.failure_chance is None
            else f"{percent(due.failure_chance)} in {counted(due.horizon, due.horizon_unit)}",
        ]
        for due in positions
    ]
    return f"As of {day(positions[0].as_of, zone)}\n\n{table(header, rows, left=5)}"


def _row(part: Recommendation) -> list[str]:
    policy, scale = part.policy, part.life.scale
    saving = policy.saving_over_failure if policy.age is not None else None
    return [
        part.part,
        f"{part.evidence.failures:,}",
        f"{part.evidence.in_service:,}",
        with_interval(part.life.shape),
        counted(scale.estimate, part.unit) if scale else "-",
        _ACTIONS[policy.action] if policy.age is None else counted(policy.age, part.unit),
        percent(saving.estimate if saving else None),
        f"{part.spares.stock:,}" if part.spares else "-",
    ]
