"""No valid event can stall recording or planning, however absurd."""

from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.harness import COSTS, day, event, parsed, settings_of
from wearplan_service.messages.published import Due, Recommendation
from wearplan_service.planning.offline import plan_events

AMOUNTS = st.sampled_from([None, None, 0, 5e-324, 1e-300, 1e-6, 1, 40, 1e9, 1e15])
EVENTS = st.builds(
    event,
    kind=st.sampled_from(["installed", "failed", "replaced", "repaired", "running", "removed"]),
    when=st.sampled_from([-116_000, 0, 2e-11, 1, 500]),
    asset=st.sampled_from("ab"),
    part=st.sampled_from(["seal", None]),
    age=AMOUNTS,
    meter=AMOUNTS,
)
TERMS = st.fixed_dictionaries(
    {},
    optional={
        "meter": st.just("km"),
        "unit": st.sampled_from(["hour", "year"]),
        "records_began": st.sampled_from([day(0.5), day(900)]),
        "method": st.just("mle"),
        "policy": st.just("minimal_repair"),
        "on_hand": st.just(0),
    },
)


@settings(max_examples=250)
@given(st.lists(EVENTS, min_size=1, max_size=7), TERMS)
@example(
    [event("installed", 0, meter=0), event("failed", 500, meter=1e-310)],
    {"meter": "km", "shape": 3, "scale": 100},
)
def test_any_events_give_messages_that_read_back(events, terms):
    outcome = plan_events(set(parsed(events)), settings_of(**terms, **COSTS), 0)
    # NaN and infinity are written as null, so they would not read back the same.
    for advised, *_ in outcome.plans:
        assert Recommendation.model_validate_json(advised.model_dump_json()) == advised
    for due in outcome.positions():
        assert Due.model_validate_json(due.model_dump_json()) == due
        assert due.age >= 0
        assert 0 <= (due.failure_chance or 0) <= 1
