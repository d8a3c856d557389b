"""Fits a Weibull proportional-hazards regression, with a Gamma frailty for each position.

Row j is watched from age e to age t, has d failures, and expects

    L_j = w exp(x b) (t**k - e**k)

where w is its weight, x its row of the design, b the coefficients and k the shape. With n failures and L
expected at a position, and a frailty of variance v = 1/a integrated out, the log-likelihood is

    the sum over rows of d (x b + log k + k log t)
    + the sum over positions of log Gamma(a + n) - log Gamma(a) - n log a - (a + n) log(1 + L / a)

With v = 0, the second sum is that of -L. The coefficients have normal priors around 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads its slow submodules only once they are used
from scipy import special

from wearplan.inputs.checks import LEAST_SHAPE, MOST_SHAPE
from wearplan.numerics.arrays import Floats, Ints

_MOST_STEPS = 60
_DENSE_CELLS = 200_000  # a smaller design is quicker as a plain array
_USUAL_SHAPE = 2.0  # the prior on k is Gamma(2), with this mean


class Peak(NamedTuple):
    """The top of the posterior. The shape comes last among the parameters."""

    parameters: Floats
    information: Floats
    log_evidence: float
    """By Laplace's method, up to a constant that does not depend on v."""


@dataclass(frozen=True)
class Regression:
    log_entry: Floats
    log_exit: Floats
    failures: Floats
    log_weight: Floats
    position: Ints
    design: Any
    """A sparse array."""
    prior_errors: Floats
    """The standard deviation of each coefficient's prior."""
    shape: float | None
    """A shape that is given, and so not fitted."""
    has_shape_prior: bool

    def peak(self, spread: float = 0.0, start: Floats | None = None) -> Peak:
        """Newton's method, with each step halved until it climbs. The design's first column is all ones."""
        at = self._first_guess() if start is None else start
        height = self._height(at, spread)
        for _ in range(_MOST_STEPS):
            slope, information = self._slopes(at, spread)
            information, factor = _positive(information)
            step = scipy.linalg.cho_solve(factor, slope)
            if slope @ step < 1e-9:
                break
            for _ in range(30):
                trial = at + step
                trial[-1] = min(max(trial[-1], LEAST_SHAPE), MOST_SHAPE)
                if (reached := self._height(trial, spread)) >= height:
                    break
                step /= 2
            else:
                break
            at, height, gain = trial, reached, reached - height
            if gain < 1e-7:
                break
        return Peak(at, information, height - float(np.log(np.diag(factor[0])).sum()))

    def hazard_ratios(self, parameters: Floats) -> Floats:
        """w exp(x b) of each row."""
        return np.asarray(np.exp(np.clip(self.log_weight + self._columns @ parameters[:-1], -150, 120)))

    @cached_property
    def _columns(self) -> Any:
        return self.design.toarray() if math.prod(self.design.shape) <= _DENSE_CELLS else self.design

    @cached_property
    def _summing(self) -> Any:
        """Sums rows into positions."""
        rows = len(self.position)
        return scipy.sparse.csr_array((np.ones(rows), (self.position, np.arange(rows))))

    @cached_property
    def _totals(self) -> tuple[Floats, Floats, float, float]:
        """The failures at each position; and over all failures, the sums of x, of 1 and of log t."""
        failures = self.failures
        count, ages = float(failures.sum()), float(failures @ self.log_exit)
        if self.has_shape_prior:
            count, ages = count + 1, ages - 2 / _USUAL_SHAPE
        return np.bincount(self.position, failures).astype(float), self._columns.T @ failures, count, ages

    def _first_guess(self) -> Floats:
        guess = np.append(np.zeros(self.design.shape[1]), self.shape or 1.0)
        at_exit, at_entry = self._worn(guess)
        guess[0] = math.log(self.failures.sum() / max(float((at_exit - at_entry).sum()), 1e-100))
        return guess

    def _worn(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The two terms of each L_j."""
        ratios, shape = self.hazard_ratios(parameters), parameters[-1]
        at_exit, at_entry = (
            np.exp(np.clip(shape * ages, -200, 120)) for ages in (self.log_exit, self.log_entry)
        )
        return ratios * at_exit, ratios * at_entry

    def _height(self, parameters: Floats, spread: float) -> float:
        coefficients, shape = parameters[:-1], parameters[-1]
        failures, columns, count, ages = self._totals
        expected = np.bincount(self.position, np.subtract(*self._worn(parameters)))
        height = columns @ coefficients + count * math.log(shape) + shape * ages
        height -= ((coefficients / self.prior_errors) ** 2).sum() / 2
        if not spread:
            return float(height - expected.sum())
        a, some = 1 / spread, failures[failures > 0]
        height += (special.gammaln(a + some) - special.gammaln(a) - some * math.log(a)).sum()
        return float(height - (a + failures) @ np.log1p(expected / a))

    def _slopes(self, parameters: Floats, spread: float) -> tuple[Floats, Floats]:
        """The gradient, and the negated Hessian."""
        coefficients, shape, design = parameters[:-1], parameters[-1], self._columns
        failures, columns, count, ages = self._totals
        at_exit, at_entry = self._worn(parameters)
        expected = at_exit - at_entry
        by_shape = at_exit * self.log_exit - at_entry * self.log_entry
        by_shape_twice = at_exit * self.log_exit**2 - at_entry * self.log_entry**2
        at_position = np.bincount(self.position, expected)
        frailties = (1 + spread * failures) / (1 + spread * at_position)
        frailty = frailties[self.position]

        precision = self.prior_errors**-2.0
        slope = np.append(
            columns - design.T @ (frailty * expected) - precision * coefficients,
            count / shape + ages - frailty @ by_shape,
        )
        information = np.diag(np.append(precision, count / shape**2 + frailty @ by_shape_twice))
        information[:-1, :-1] += _dense(design.T @ (design * (frailty * expected)[:, None]))
        information[:-1, -1] = information[-1, :-1] = design.T @ (frailty * by_shape)
        if spread:
            # A position's frailty takes up some of any change in what it expects.
            taken = frailties * spread / (1 + spread * at_position)
            summed = self._summing @ (design * expected[:, None])
            summed_by_shape = np.bincount(self.position, by_shape)
            information[:-1, :-1] -= _dense(summed.T @ (summed * taken[:, None]))
            information[:-1, -1] = information[-1, :-1] = information[-1, :-1] - summed.T @ (
                taken * summed_by_shape
            )
            information[-1, -1] -= taken @ summed_by_shape**2
        if self.shape:
            slope[-1] = information[-1] = information[:, -1] = 0
            information[-1, -1] = 1
        return slope, information


def _dense(matrix: Any) -> Floats:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def _positive(information: Floats) -> tuple[Floats, tuple[Floats, bool]]:
    """The matrix and its Cholesky factor. Away from the peak, its diagonal may have to be raised first."""
    for raised in 0, *np.logspace(-8, 8, 17):
        matrix = information + raised * np.diag(np.abs(np.diag(information)) + 1)
        try:
            return matrix, scipy.linalg.cho_factor(matrix)
        except scipy.linalg.LinAlgError:
            continue
    raise ArithmeticError("the regression has no peak")
