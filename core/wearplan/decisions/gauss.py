"""Chooses a Gauss rule over the doubt about a lifetime, so that a few draws can stand in for hundreds.

A rule serves only where the fleet's own randomness fills the gaps between its draws. If one of the rule's two
axes has the share s of a count's variance, n nodes along it leave an error in proportion to s**n.
"""

from collections.abc import Sequence

import numpy as np

from wearplan.lifetime import Lifetime, Weighted
from wearplan.numerics.arrays import Floats

Nodes = tuple[int, int]

_MOST_NODES = 20  # further out, a normal tail's chance rounds to 1
_ERROR = 0.003


def rules(lifetimes: Sequence[Lifetime], nodes: Nodes, most_draws: int) -> list[Weighted] | None:
    """Each lifetime's rule, or None if one has none or it would save nothing."""
    if nodes[0] * nodes[1] > most_draws or max(nodes) > _MOST_NODES:
        return None
    found = [rule for lifetime in lifetimes if (rule := lifetime.gauss_rule(nodes))]
    return found if len(found) == len(lifetimes) else None


def nodes_needed(mean: Floats, variance: Floats, weights: Floats, nodes: Nodes) -> Nodes:
    """At least these nodes, from a count's mean and variance under each draw of a rule with these weights."""
    mean, variance = mean.reshape(weights.shape), variance.reshape(weights.shape)
    along_first = (mean @ weights.sum(axis=0))[:, None]
    offsets = along_first - (weights * mean).sum(), mean - along_first
    spreads = np.array([(weights * offset**2).sum() for offset in offsets])
    shares = spreads / (spreads + (weights * variance).sum() + 1e-9)
    first, second = np.ceil(np.log(_ERROR) / np.log(np.fmax(np.fmin(shares, 0.99), 0.01))).tolist()
    return max(int(first), nodes[0]), max(int(second), nodes[1])
