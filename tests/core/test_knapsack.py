import numpy as np
import pytest

from wearplan.decisions.knapsack import Items, best_choice


def most_gain(series, amount):
    """By dynamic programming over whole amounts. Each series is the costs and gains of its first k items."""
    best = np.zeros(amount + 1)
    for costs, gains in series:
        before = best.copy()
        for cost, gain in zip(np.cumsum(costs).astype(int), np.cumsum(gains), strict=True):
            if cost <= amount:
                best[cost:] = np.maximum(best[cost:], before[: amount + 1 - cost] + gain)
    return best[-1]


def storeroom(random, parts):
    """Lumpy prices, gains that fall from one spare to the next, and now and then a least order."""
    series = []
    for price in np.ceil(random.lognormal(2.5, 1.8, parts)):
        counts = np.ones(random.integers(1, 8))
        counts[0] = random.choice([1, 1, 1, 5])
        rates = random.lognormal(1, 0.5) * np.cumprod(random.uniform(0.3, 1, len(counts)))
        series.append((price * counts, price * counts * rates))
    return series


@pytest.mark.parametrize(("parts", "rooms"), [(3, 40), (12, 40), (400, 4)])
def test_the_choice_is_within_a_hundredth_of_the_best_however_lumpy_the_prices(parts, rooms):
    random = np.random.default_rng(parts)
    for _ in range(rooms):
        series = storeroom(random, parts)
        costs, gains = map(np.concatenate, zip(*series, strict=True))
        follows = np.concatenate([np.arange(len(each)) > 0 for each, _ in series])
        amount = int(min(costs.sum() * random.uniform(0.02, 0.95), 30_000))
        chosen = best_choice(Items(costs, gains, follows), amount)
        best = most_gain(series, amount)
        assert costs @ chosen <= amount
        assert not (chosen & follows & ~np.roll(chosen, 1)).any()
        assert best - gains @ chosen <= 0.01 * min(best, gains.sum() - best) + 1e-9


def test_one_dear_item_can_take_the_place_of_thousands_of_cheap_ones():
    costs, gains = np.append(np.ones(5000), 9000), np.append(np.linspace(1.3, 1.1, 5000), 9500)
    chosen = best_choice(Items(costs, gains, np.zeros(5001, bool)), 10_000)
    assert np.flatnonzero(chosen).tolist() == [*range(1000), 5000]


def test_free_items_are_taken_and_useless_ones_are_not():
    items = Items(np.array([0, 0.1, 0.1, 0.1, 0]), np.array([1.0, 1, 1, 1, 0]), np.zeros(5, bool))
    assert best_choice(items, 0).tolist() == [True, False, False, False, False]
    assert best_choice(items, 0.3).tolist() == [True, True, True, True, False]
