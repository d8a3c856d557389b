"""A small simulated plant with a part in each state that the page can show."""

import random

from tests.harness import event

AWKWARD = '<img src=x onerror=alert(1)></script> a/b?c#d&e="f" 100% ../é'
LONG = "W" * 200
TODAY = 2000

SETTINGS = """
as_of = "latest"

[parts]
seal = { cost_planned = 400, cost_failure = 2400, present_interval = 365, on_hand = 3, lead_time = 30 }
card = { cost_planned = 900, cost_failure = 1000, on_hand = 20, lead_time = 14 }
belt = { cost_planned = 1, cost_failure = 5, method = "mle" }
known = { cost_planned = 1, cost_failure = 5, shape = 3, scale = 500 }
constant = { cost_planned = 1, cost_failure = 5, shape = 1 }
boiler = { cost_planned = 10, cost_failure = 3, policy = "minimal_repair" }
fan = { cost_planned = 1, cost_failure = 8, price = 0.5 }
tyre = { cost_planned = 250, cost_failure = 1500, meter = "km" }
valve = { cost_planned = 1, cost_failure = 8, unit = "year", prior = { life = [3, 6], shape = [2, 4] } }
'AWKWARD' = { cost_planned = 1, cost_failure = 5, on_hand = 0 }
LONG = { cost_planned = 1, cost_failure = 5, on_hand = 0 }
""".replace("AWKWARD", AWKWARD).replace("LONG", LONG)


def lives(part, assets, shape, scale, swap_at=1e9, mode=None, **more):
    draw = random.Random(part)
    for asset in assets:
        time = draw.uniform(0, 300)
        yield event("installed", time, asset, part, **more)
        while (time := time + min(life := draw.weibullvariate(scale, shape), swap_at)) < TODAY:
            kind, cause = ("failed", {"mode": mode} if mode else {}) if life < swap_at else ("replaced", {})
            yield event(kind, time, asset, part, **cause, **more)


def repairs(assets):
    draw = random.Random(1)
    for asset in assets:
        yield event("installed", 500, asset, "boiler")
        hazard = 0
        while (age := 700 * (hazard := hazard + draw.expovariate(1)) ** (1 / 2.5)) < TODAY - 500:
            yield event("repaired", 500 + age, asset, "boiler")


def driven(assets):
    for number, asset in enumerate(assets):
        for one in lives("tyre", [asset], 3, 420 + 9 * number):
            days = (int(one["time"][:4]) - 2020) * 365.25 + int(one["time"][5:7]) * 30.4
            yield one | {"meter": round(days * (100 + 10 * number))}


def events():
    pumps = [f"pump-{number}" for number in range(1, 13)]
    return [
        *lives("seal", pumps, 3, 420, swap_at=365),
        *lives("seal", pumps[:1], 2, 500, position="outboard"),
        *lives("card", pumps, 1, 900),
        *lives("belt", pumps[:4], 2.5, 700),
        *lives("known", pumps[4:8], 3, 500),
        *lives("constant", pumps[4:8], 1, 800),
        *lives("uncosted", pumps[4:8], 2, 600),
        *lives(AWKWARD, [AWKWARD, ".."], 3, 400, position=AWKWARD),
        *lives(LONG, [LONG, "."], 3, 400, position=LONG),
        *lives("fan", pumps[:4], 4, 500, mode="wear", group="clean"),
        *lives("fan", pumps[4:8], 1, 300, mode=AWKWARD, group=AWKWARD),
        *repairs(["boiler-1", "boiler-2", "boiler-3"]),
        *driven(["truck-1", "truck-2", "truck-3"]),
        *(event("installed", 1700, pump, part) for pump in pumps[:5] for part in ("valve", "unfailed")),
        event("installed", 100, "pump-1", "guard"),
        event("removed", 900, "pump-1", "guard"),
        event("failed", 1900, "pump-1", "seal", id="wo-mistake"),
        {"type": "retracted", "target": "wo-mistake"},
        event("running", TODAY, "pump-1", "seal", id="wo-inspection"),
    ]
