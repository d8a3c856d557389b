"""How sure a plan is, as one figure. Due dates publish it, and work orders are held back by it."""

from wearplan.advice import Life, Policy


def confidence(policy: Policy, life: Life) -> float | None:
    """The chance that replacing at the advised age is right, or None if there is no age or no such chance.

    An age that a limit sets must be kept whatever it costs, so it is certain. Any other is right if it
    costs less than running to failure. Under minimal repair that is so whenever the part wears out.
    """
    if policy.age is None:
        return None
    if policy.limit and policy.limit.binds:
        return 1.0
    return policy.saving_over_failure.chance if policy.saving_over_failure else life.wear_out
