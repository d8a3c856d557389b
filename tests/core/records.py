"""Simulated life tables of several forms, as the arguments of `Evidence.of`."""

import numpy as np


def watched(life, random, **more):
    end = random.uniform(0.3, 2, len(life))
    return {"age": np.minimum(life, end), "failed": life < end, **more}


def weibull(count, shape=2.5, seed=1):
    random = np.random.default_rng(seed)
    return watched(random.weibull(shape, count), random)


def competing(count, other_shape, other_scale, seed):
    random = np.random.default_rng(seed)
    other, wear = other_scale * random.weibull(other_shape, count), random.weibull(5, count)
    return watched(np.minimum(other, wear), random, mode=np.where(other < wear, "other", "wear"))


def bathtub(count, seed=1):
    return competing(count, 0.4, 25, seed)


def random_and_wear(count, seed=1):
    return competing(count, 1, 2.5, seed)


def weak_batch(count, seed=1):
    random = np.random.default_rng(seed)
    weak = random.random(count) < 0.15
    return watched(np.where(weak, 0.1 * random.weibull(1.5, count), random.weibull(4, count)), random)


def lognormal(count, seed=1):
    random = np.random.default_rng(seed)
    return watched(random.lognormal(0, 0.5, count), random)


def free_period(count, seed=1):
    random = np.random.default_rng(seed)
    return watched(0.5 + 0.6 * random.weibull(1.2, count), random)


def two_duties(count, scales=(0.5, 1.2), seed=1):
    random = np.random.default_rng(seed)
    hard = np.arange(count) % 2 == 0
    life = np.where(hard, *scales) * random.weibull(3, count)
    return watched(life, random, group=np.where(hard, "hard", "light"))


def inspected(count, every=0.4, shape=2.5, seed=1):
    """Each unit is inspected four times."""
    life = np.random.default_rng(seed).weibull(shape, count)
    age = np.minimum(np.ceil(life / every), 4) * every
    return {"age": age, "failed": life < age, "last_good": np.where(life < age, age - every, np.nan)}
