"""The names of the store's keys in Redis. A change to them, or to what one holds, needs a new format.

A key that only one module uses is made there with `named` or `of_part`, and described in its docstring.
"""

from wearplan_service.messages.events import escaped
from wearplan_service.settings.store import DEFAULT_NAME

FORMAT = 3


class Keys:
    """The keys of one installation. A Lua script finds each attribute under its name in capitals."""

    def __init__(self, name: str = DEFAULT_NAME) -> None:
        self.name = name
        # The first braces in a key are its hash tag, so a cluster keeps all of these keys in one slot.
        self.prefix = f"wearplan:@{{{name}}}:"
        self.meta = self.named("meta")
        """Hash: format, ageing_hash, terms, topic, cluster_id, revision_floor, outbox_start, offset:*."""
        self.ageing_field = "ageing_hash"
        """Not a key, but the field of `meta` that holds the ageing hash."""
        self.writes = self.named("writes")
        """Hash: the counts of durable writes, and the replicas last seen. See `count_write.lua`."""
        self.ids = self.named("ids")
        """Hash: event id -> digest, then the position's key or the retraction's target."""
        self.retractions = self.named("retractions")
        """Hash: target id -> its retractions, a line each."""
        self.positions = self.named("positions")
        """Every position, sorted by key, and so by asset."""
        self.latest = self.named("latest")
        """Every part, scored by the time of its newest event."""
        self.listed = self.named("listed")
        """The parts that have a recommendation, sorted by name."""
        self.refresh = self.named("refresh")
        """Parts, scored by the as-of time after which the clock has outdated their plan."""
        self.due = self.named("due")
        """The positions published as due, scored by their date."""
        self.to_order = self.named("to-order")
        """The parts short of spares, scored by the seconds left to order them."""
        self.yearly = self.named("yearly")
        """Hash: part -> its yearly cost and savings."""
        self.outbox = self.named("outbox")
        """Stream: kind, key, body."""
        self.cursors = self.named("cursors")
        """Hash: follower -> the last outbox entry it has delivered."""
        self.followers = self.named("followers")
        """The outbox's followers, scored by when each was last alive."""
        self.to_plan = self.named("to-plan")
        """The queue of parts to solve."""
        self.to_schedule = self.named("to-schedule")
        """The queue of parts whose due dates need another look."""

    @staticmethod
    def name_in(key: str) -> str:
        """The installation that a key belongs to."""
        return key.partition("{")[2].partition("}")[0]

    def named(self, name: str) -> str:
        return self.prefix + name

    def lease(self, name: str) -> str:
        return self.named(f"lease:{name}")

    def of_ledger(self, destination: str) -> str:
        """What the keys of one destination's orders begin with. No part's escaped name holds a slash.

        entries   hash: order id -> its entry. Kept for ever, so that no id is used twice
        assets    `ASSET/ID`, sorted by asset
        live      the orders that still need attention, scored by until when
        queue     those that wait for delivery, scored by their next try
        failed    those whose delivery was given up
        counted   scored by when each used up a place under the daily cap
        pause     string: why nothing may be sent. It expires when that ends
        review    string: how the last review went. It is not exported
        """
        return self.named(f"{{orders/{destination}}}:")

    def of_part(self, part: str, name: str = "") -> str:
        """One of a part's keys. `logs.py`, `fittings.py` and `tallies.py` describe more.

        seen          positions, scored by the time of their newest event
        starts        occupied positions, scored by their unit's start
        plan          hash: version, basis, fit, lifetimes, family, current, published
        history       list: the latest revisions in brief
        touched       set: positions whose unit changed; `pending` holds those being scheduled
        scratch       gone by the end of the step that makes it
        sweep         hash: the scheduler's run number, revision and checkpoint
        due           hash: position -> its published message
        """
        return self.named(f"{{{escaped(part)}}}:{name}")
