"""How sure a plan is, as one figure. Due dates publish it, and work orders are held back by it."""

from wearplan.advice import Life, Policy


def confidence(policy: Policy, life: Life) -> float | None:
    """The chance that the advised age or interval is right, or None if there is none or no such chance.

    An age that a limit sets must be kept whatever it costs, so it is certain. Any other is right if it
    costs less than running to failure. Under minimal repair that is so whenever the part wears out.
    A hidden failure shows only at a test, so advised tests are certain too.
    """
    if policy.age is None and policy.interval is None:
        return None
    if policy.action == "test_every" or (policy.limit and policy.limit.binds):
        return 1.0
    return policy.saving_over_failure.chance if policy.saving_over_failure else life.wear_out
