"""The store's layout. A change to it, or to what a key holds, needs a new format and a migration.

All that belongs to one part carries the part as its hash tag. The shared keys only index parts or queue
their work, so each shard of a store split by part can have its own; `IDS` and `RETRACTIONS` split by id.
"""

from wearplan_service.messages.events import escaped

FORMAT = 1

META = "wearplan:meta"  # hash: format, rules, terms, revision_floor, outbox_start, offset:TOPIC:PARTITION
IDS = "wearplan:ids"  # hash: event id -> digest, then the position's key or the retraction's target
RETRACTIONS = "wearplan:retractions"  # hash: target id -> its retractions, a line each
POSITIONS = "wearplan:positions"  # sorted by key, and so by asset
LATEST = "wearplan:latest"  # every part, scored by the time of its newest event
LISTED = "wearplan:listed"  # the parts that have a recommendation, sorted by name
REFRESH = "wearplan:refresh"  # parts, scored by the as-of time after which the clock has outdated their plan
DUE = "wearplan:due"  # the positions published as due, scored by their date
TO_ORDER = "wearplan:to-order"  # the parts short of spares, scored by the seconds left to order them
OUTBOX = "wearplan:outbox"  # stream: kind, key, body
CURSORS = "wearplan:cursors"  # hash: follower -> the last outbox entry it has delivered
FOLLOWERS = "wearplan:followers"  # scored by when each was last alive
TO_PLAN = "wearplan:to-plan"  # an agenda of parts
TO_SCHEDULE = "wearplan:to-schedule"  # an agenda of parts


def lease(name: str) -> str:
    return f"wearplan:lease:{name}"


def of_ledger(destination: str) -> str:
    """No part's hash tag holds a slash.

    entries   hash: order id -> its entry. Kept for ever, so that no id is used twice
    assets    `ASSET/ID`, sorted by asset
    live      the orders that still need attention, scored by until when
    queue     those that wait for delivery, scored by their next try
    failed    those whose delivery was given up
    counted   scored by when each used up a place under the daily cap
    pause     string: why nothing may be sent. It expires when that ends
    """
    return f"wearplan:{{orders/{destination}}}:"


def of_part(part: str, name: str = "") -> str:
    """
    log:POSITION  list: the position's events as they arrived, a line each and an entry a commit
    heads         hash: position -> where its timeline stands
    tally         string: rows of statistics
    seen          positions, scored by the time of their newest event
    starts        occupied positions, scored by their unit's start
    plan          hash: version, basis, fit, current, published
    history       list: the latest revisions in brief
    touched       set: positions whose unit changed; `pending` holds those being scheduled
    sifted        scratch, gone by the end of the step that makes it
    sweep         hash: turn, revision, and the marks of the last finished turn
    due           hash: position -> its published message
    """
    return f"wearplan:{{{escaped(part)}}}:{name}"
