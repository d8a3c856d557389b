"""What to know before acting on the advice: about the records, the assumptions and the plan."""

from collections.abc import Iterator

from wearplan.advice import Advice, Notice
from wearplan.case import Case
from wearplan.models.fitted import Fitted
from wearplan.models.sample import Sample
from wearplan.wording.notices.assumptions import on_assumptions
from wearplan.wording.notices.change import on_change
from wearplan.wording.notices.plan import on_plan, on_stock
from wearplan.wording.notices.records import on_missing_fit, on_records


def for_no_fit(case: Case, sample: Sample, advice: Advice) -> Iterator[Notice]:
    yield from on_missing_fit(case, sample)
    yield from on_plan(case, advice, None)
    yield from on_stock(case, advice)


def for_fit(part: Fitted, advice: Advice) -> Iterator[Notice]:
    yield from on_change(advice.change)
    if part.source != "known":
        yield from on_records(part)
    yield from on_assumptions(part)
    yield from on_plan(part.case, advice, part)
    yield from on_stock(part.case, advice)
