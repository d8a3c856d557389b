"""A lifetime with its hazard multiplied by a factor, which may itself be in doubt."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from wearplan.fit import Fit
from wearplan.lifetime import Lifetime
from wearplan.models.ensemble import Ensemble
from wearplan.models.lattice import log_gamma_quantile
from wearplan.models.weibull import WeibullLifetime

_GOLDEN = (5**0.5 - 1) / 2


def scaled(lifetime: Lifetime, factor: float, variance: float = 0.0) -> Lifetime:
    """`variance` is that of the factor, over its square. A best fit, which is taken as true, ignores it."""
    log_factor = math.log(factor)
    if isinstance(lifetime, Ensemble):
        log_factors = np.full(lifetime.members.dims, log_factor)
        if variance:
            ranks = (np.arange(len(log_factors)) * _GOLDEN + 0.5) % 1
            doubt = log_gamma_quantile(1 / variance, ranks)
            log_factors += doubt - special.logsumexp(doubt) + math.log(len(doubt))
        best = lifetime.best and lifetime.best.scaled(np.array([log_factor]))
        return Ensemble(lifetime.members.scaled(log_factors), best)

    assert isinstance(lifetime, WeibullLifetime)
    fit, peak = lifetime.fit, lifetime.best
    if fit.a is None:
        peak = peak and replace(peak, log_scale=peak.log_scale - log_factor / peak.shape)
        return replace(lifetime, fit=replace(fit, log_b=fit.log_b - log_factor), best=peak)
    # The rate is a Gamma again, with the mean and the variance of the product.
    a = 1 / ((1 + 1 / fit.a) * (1 + variance) - 1) if variance else fit.a
    return replace(
        lifetime, fit=Fit(fit.shapes, fit.weights, a, fit.log_b - log_factor + math.log(a / fit.a))
    )
