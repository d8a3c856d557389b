"""A made-up fleet with known lifetimes: mains that wear, and fuses that do not."""

from tests.harness import event

BUDGET_SETTINGS = """
as_of = "latest"
[defaults]
cost_planned = 100
cost_failure = 5000
[parts.main]
shape = 3
scale = 10000
[parts.fuse]
shape = 1
scale = 365.25
price = 20
on_hand = 1
"""

MAINS = [
    event("installed", -6000, "older-short", "main", size=1),
    event("installed", -5000, "=old-short", "main", size=1),
    event("installed", -4500, "old-long", "main", size=2),
    event("installed", -100, "new", "main", size=1),
    *(event("installed", 0, f"panel-{number}", "fuse") for number in range(30)),
]
