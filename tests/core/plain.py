"""Slow, plain versions of the library's sums, and data to try them on."""

import json
from dataclasses import asdict

import numpy as np
from scipy import integrate, optimize, stats

from wearplan import Case, Evidence, Fleet, Prior, recommend

COSTS = {"cost_planned": 1, "cost_failure": 5}
NOTHING = Evidence.of([], [])


def advise(evidence=NOTHING, **terms):
    [advice] = recommend([Case(evidence=evidence, **terms)])
    figures(advice)
    return advice


def figures(advice):
    """The advice as it is published; it raises on a NaN or an infinity."""
    return json.loads(json.dumps(asdict(advice) | {"fit": None}, allow_nan=False))


def codes(advice):
    return {notice.code for notice in advice.notices}


def table(age, failed, entry=0, count=1):
    """A life table's evidence and fleet: its unfailed rows are in service."""
    evidence = Evidence.of(age, failed, entry, count)
    return {"evidence": evidence, "fleet": Fleet.of(*evidence.censored)}


def lives(seed, count, shape=2.5, scale=1.0, watched=2.0, truncated=False):
    """Simulated ages, failure flags and entry ages."""
    random = np.random.default_rng(seed)
    entry = random.uniform(0, 0.8, count) * truncated
    life = (entry**shape + random.exponential(size=count)) ** (1 / shape)
    end = entry + random.uniform(0, watched, count)
    return np.minimum(life, end) * scale, life < end, entry * scale


def posterior(age, failed, entry, prior=None, cells=1500):
    """The paper's sums on a fine grid: shapes, weights, a* and b*."""
    prior = prior or Prior()
    share = np.linspace(0, 1, cells + 1)
    shapes = prior.shape_low + (prior.shape_high - prior.shape_low) * (share[1:] + share[:-1]) / 2
    mass = np.diff(stats.beta.cdf(share, prior.shape_c, prior.shape_d))
    n, log_product = failed.sum(), np.log(age[failed]).sum()
    b = prior.b * prior.reference_age**shapes + (age ** shapes[:, None] - entry ** shapes[:, None]).sum(
        axis=1
    )
    logs = n * np.log(shapes) + (shapes - 1) * log_product - (prior.a + n) * np.log(b)
    logs += prior.a * shapes * np.log(prior.reference_age)
    weights = mass * np.exp(logs - logs.max())
    return shapes, weights / weights.sum(), prior.a + n, b


def survival(fit, age):
    wear = age**fit.shapes / np.exp(fit.log_b)
    return fit.weights @ (np.exp(-wear) if fit.a is None else (1 + wear) ** -fit.a)


def predictive_cost(fit, age, ratio, policy="age"):
    if policy == "minimal_repair":
        return (1 + ratio * (fit.a or 1) * fit.weights @ (age**fit.shapes / np.exp(fit.log_b))) / age
    length = integrate.quad(lambda t: survival(fit, t), 0, age, epsrel=1e-10)[0]
    return (ratio + (1 - ratio) * survival(fit, age)) / length


def life_quantile(fit, share):
    return np.exp(optimize.brentq(lambda u: survival(fit, np.exp(u)) - 1 + share, -20, 20))


def drawn(fit, count, random):
    """Random shapes and scales from a fit."""
    cell = random.choice(len(fit.shapes), count, p=fit.weights)
    rate = (random.gamma(fit.a, size=count) if fit.a else 1) / np.exp(fit.log_b[cell])
    return fit.shapes[cell], rate ** (-1 / fit.shapes[cell])


def simulated_demand(case, advice, runs, horizon=None):
    """The demand and the failures in each run, unit by unit, with one lifetime drawn for each run."""
    random = np.random.default_rng(0)
    shape, scale = (values[:, None] for values in drawn(advice.fit, runs, random))
    interval, fleet = advice.policy.age or np.inf, case.fleet
    age = np.tile(np.minimum(np.repeat(fleet.age, fleet.count), interval), (runs, 1))
    left = np.tile(np.repeat(fleet.pace, fleet.count) * (horizon or case.horizon), (runs, 1))
    demand, failures = np.zeros(runs), np.zeros(runs)
    while (left >= 0).any():
        life = scale * ((age / scale) ** shape + random.exponential(size=age.shape)) ** (1 / shape)
        left = left - (np.minimum(life, interval) - age)
        demand += (left >= 0).sum(axis=1)
        failures += ((left >= 0) & (life < interval)).sum(axis=1)
        age = np.where((life < interval) & (case.policy == "minimal_repair"), life, 0)
        if not case.renewals:
            break
    return demand, failures
