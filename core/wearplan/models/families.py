"""Lets the parts of a family learn their shapes from each other, as far as their records agree.

Each part sums up its records as p and q: the likelihood of its shape is about shape**p * exp(-q * shape).
A family has a typical shape, around which its parts' shapes scatter, and some of its parts are strays, with
the default prior. The typical shape, the scatter and the share of strays are all averaged over.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from wearplan.case import Case
from wearplan.models.bayes import Tilt, has_posterior, shape_posterior
from wearplan.models.rates import ANY_LIKENESS, ONE_GROUP
from wearplan.models.sample import Sample
from wearplan.models.weibull_likelihood import WeibullLikelihood
from wearplan.numerics.arrays import Floats, log, log_total
from wearplan.prior import Prior

ShapeEvidence = tuple[float, ...]

# The scatter of the log of the shape, the share of strays, and the chance of such a family. Most are taken
# to be all strays, because a part that fails at random pays dearly for being lent its kin's wear.
_FAMILIES = np.array([(0.04, 0.02, 0.15), (0.2, 0.1, 0.03), (0.1, 1.0, 0.82)])
_MOST_POWER = 500.0  # a likelihood sharper than this would slip between the cells
_DEFAULT = Prior()
_EDGES = np.geomspace(_DEFAULT.shape_low, _DEFAULT.shape_high, 97)
_SHAPES = np.sqrt(_EDGES[1:] * _EDGES[:-1])


def shape_evidence(case: Case) -> ShapeEvidence | None:
    """What a part tells its family, from its own records alone; None if they say nothing of the shape."""
    sample = Sample(case.evidence)
    if case.shape or not (sample.failures and has_posterior(sample, _DEFAULT)):
        return None
    groups = list(case.evidence.groups.values()) or [case.evidence]
    likelihood = WeibullLikelihood(groups, sample.log_unit)
    if not likelihood.watched:
        return None
    posterior = shape_posterior(
        likelihood, _DEFAULT, None, None, ANY_LIKENESS if len(groups) > 1 else ONE_GROUP
    )
    terms = np.column_stack((np.ones(len(posterior.shapes)), np.log(posterior.shapes), -posterior.shapes))
    root, heights = (
        np.sqrt(posterior.weights),
        posterior.rates.log_evidence - posterior.rates.log_evidence.max(),
    )
    _, p, q = np.linalg.lstsq(terms * root[:, None], heights * root)[0].tolist()
    blur = min(_MOST_POWER / max(p, 1), 1)
    return p * blur, q * blur


class Family:
    """The evidence of a family's members, summed once so that each member's prior costs little."""

    def __init__(self, members: Iterable[Sequence[float]]) -> None:
        self.members = sorted(map(tuple, members))  # sorted, so that their order cannot change the sum
        self.log_chance = _log_chances(self.members).sum(axis=0)

    def kin_of(self, evidence: ShapeEvidence | None) -> "Kin":
        """The members other than the one with this evidence. A part with no evidence is no member."""
        return Kin(self, evidence)


@dataclass(frozen=True)
class Kin:
    """A family without one of its members. Many parts can share it, where a tuple for each would not do."""

    family: Family
    left_out: ShapeEvidence | None

    def __len__(self) -> int:
        return len(self.family.members) - bool(self.left_out)

    def __iter__(self) -> Iterator[ShapeEvidence]:
        others = list(self.family.members)
        if self.left_out:
            others.remove(self.left_out)
        return iter(others)

    def __contains__(self, evidence: object) -> bool:
        return evidence in list(self)

    @property
    def log_chance(self) -> Floats:
        left_out = _log_chances([self.left_out] if self.left_out else [])
        return np.asarray(self.family.log_chance - left_out.sum(axis=0))


def with_kin(cases: Sequence[Case]) -> list[Case]:
    """Each case with what the rest of its family tells it, so that it can then be planned without them."""
    asking = {case.family for case in cases if case.family and not case.kin}
    evidence = [shape_evidence(case) if case.family in asking and len(cases) > 1 else None for case in cases]
    members: dict[str | None, list[ShapeEvidence]] = defaultdict(list)
    for case, found in zip(cases, evidence, strict=True):
        if found:
            members[case.family].append(found)
    families = {name: Family(each) for name, each in members.items()}
    return [
        case
        if case.kin or case.family not in families
        else replace(case, kin=families[case.family].kin_of(found))
        for case, found in zip(cases, evidence, strict=True)
    ]


def family_tilt(kin: Collection[Sequence[float]]) -> Tilt | None:
    """How the other parts' records change the prior on a part's shape. Their order does not matter."""
    if not kin:
        return None
    mass, members = _members()
    log_chance = (kin if isinstance(kin, Kin) else Family(kin)).log_chance
    log_weights = log(_FAMILIES[:, 2:] * mass) + log_chance
    weights = np.exp(log_weights - log_total(log_weights.ravel()))
    return Tilt(_SHAPES, log(np.einsum("fc,fcs->s", weights, members) / mass))


@cache
def _members() -> tuple[Floats, Floats]:
    """The default prior's mass at each shape, and a member's by kind of family and typical shape."""
    share = np.clip((_EDGES - _EDGES[0]) / (_EDGES[-1] - _EDGES[0]), 0, 1)
    mass = np.diff(special.betainc(_DEFAULT.shape_c, _DEFAULT.shape_d, share))
    scatter, strays = _FAMILIES.T[:2, :, None, None]
    near = np.exp(-((np.log(_SHAPES / _SHAPES[:, None]) / scatter) ** 2) / 2) * np.sqrt(mass)
    return mass, (1 - strays) * near / near.sum(axis=2, keepdims=True) + strays * mass


def _log_chances(evidence: Sequence[ShapeEvidence]) -> Floats:
    """How well each kind of family and typical shape foresees the records of each of these parts."""
    p, q = np.reshape(evidence, (-1, 2)).T[:, :, None]
    heights = p * np.log(_SHAPES) - q * _SHAPES
    likelihoods = np.exp(heights - heights.max(axis=1, keepdims=True))
    return log(np.tensordot(likelihoods, _members()[1], axes=(1, 2)))
