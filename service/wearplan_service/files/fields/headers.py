"""The headers that are known with no settings. Where a table has several for one field, the earlier wins."""

import re
from functools import lru_cache

from wearplan_service.files.fields.units import split_unit
from wearplan_service.files.fields.words import key, keys, spaced
from wearplan_service.files.formats.cells import Cell
from wearplan_service.settings.files import EVENT_FIELDS, TERM_FIELDS, FieldName

_UNIT_ALONE = "(unit)"  # stands for any header that is only a unit, such as `Kilocycles`


@lru_cache(4096)
def header_key(cell: Cell) -> str:
    """Without a remark in brackets, as in `Age (hours)`."""
    return key(re.sub(r"[(\[][^()\[\]]*[)\]]", "", str(cell)[:200])) or key(str(cell)[:200])


def header_keys(header: str) -> set[str]:
    """The keys under which a header is looked up. An age's header may name its unit."""
    bare, unit = split_unit(header)
    if unit and not bare and unit not in ("minutes", "seconds"):
        return {header_key(header), _UNIT_ALONE}
    return {header_key(header), bare} if unit and bare in _WITH_UNIT else {header_key(header)}


_NOT_WHEN_IT_HAPPENED = re.compile(
    r"\b(next|due|sched|plan(?!t)|target|basic|expect|estimat|predict|purchas|warrant|expir|manufact|acqui"
    r"|invoic|pay|bill|approv)"
)
_COMPLETION = re.compile(r"complet|finish|\bclosed?\b|restor|resolv|repaired|\bfixed|\bdone\b|erledigt")
_FAILURE = re.compile(r"fail|break ?down|\bbroke|malfunct|\bfault|\bdown(time)?\b|\bdefect|ausfall|panne")
_STRUCK_OUT = re.compile(
    r"((is|was|date|row|record|soft|marked for|reason for) )*"
    r"(deleted?|deletion|void(ed)?|cancell?(ed|ation)?|reversed|storniert|gelöscht)"
    r"( (at|on|by|date|time|timestamp|utc|flag|ind|indicator|reason|y n))*"
)
_ANOTHER_TIME = re.compile(r"\b(last|prev|prior|first|end|clear|repair|fix|up\b)")


def is_only_foreseen(header: str) -> bool:
    """Whether its dates are those of plans or of paperwork, and not of what happened to a unit."""
    return bool(_NOT_WHEN_IT_HAPPENED.search(spaced(header)))


def dates_completion(header: str) -> bool:
    """While a cell under such a header is empty, the work has not been done."""
    worded = _COMPLETION.search(spaced(header)) and not re.search(r"\b(last|prev)", spaced(header))
    return header_key(header) in COMPLETION_DATES or bool(worded and not is_only_foreseen(header))


def dates_failure(header: str) -> bool:
    words = spaced(header)
    other = _ANOTHER_TIME.search(words) or _COMPLETION.search(words) or is_only_foreseen(header)
    return bool(_FAILURE.search(words) and not other)


def strikes_out(header: str) -> bool:
    """Whether a yes, a date or a name under it means that the row was deleted or cancelled."""
    return bool(_STRUCK_OUT.fullmatch(spaced(header)))


def _numbered(text: str) -> tuple[str, ...]:
    """Any thing's id is a better name for it than any thing's description."""
    things = keys(text)
    ids = [thing + end for thing in things for end in ("id", "number", "no", "num", "nr", "code", "tag")]
    return (things[0], *ids, *things[1:], *(thing + "name" for thing in things))


def _dated(text: str) -> tuple[str, ...]:
    forms = ("{}", "{}date", "date{}", "{}on", "{}at", "{}time", "{}datetime", "dateof{}", "{}year", "year{}")
    return tuple(form.format(name) for name in keys(text) for form in forms)


COMPLETION_DATES = (
    *_dated("completed, completion"),
    *keys("actual finish, actfinish"),
    *_dated("actual finish, actual end, actual completion, finished, finish, closed, close, restored, done"),
    *keys("malfunction end, malfunct end, end of malfunction, downtime end, back in service"),
)
RESTORATION_DATES = (
    *_dated("repaired, fixed, resolved, returned to service, return to service, restart, restarted, up, end"),
    *keys("repair end, repair end date, repair completed, repair finish, breakdown end, failure end"),
)
"""Beside the date of a failure, these say when the asset ran again."""
DISPOSAL_DATES = _dated("disposal, disposed, scrapped, sold, decommissioned, retirement")
STATUSES = keys(
    "system status, sys status, status, wo status, work order status, order status, job status, work status, "
    "task status, stage, stage id, state, user status, estado, statut, stato, état"
)
REMOVAL_REASONS = keys(
    "removal reason, reason for removal, reason removed, replacement reason, reason for replacement, "
    "reason for change, change reason, removal type, removal cause, why removed, end reason, reason"
)
UNCLEAR_FLAGS = keys(
    "censor, cens, censoring, censor code, censor flag, censoring indicator, censor indicator, "
    "censoring code, censor status, censoring status, censor type, censoring type, censor value, indicator, "
    "cens ind, cens flag, cens code, censind, cnsr"
)
"""Under these, 1 means censored in JMP and SAS, and failed in many textbooks and R packages."""

_NEWER_ASSETS = keys(
    "asset ref, equipment ref, machine ref, vehicle ref, device ref, functional loc, func loc, "
    "funct location, floc, tplnr, assets, equip id, equip no, unit no, serial no, fleet number, fleet no, "
    "anlage, maschine, équipement, equipo, equipamento, máquina, macchina"
)
_NEWER_PARTS = keys(
    "part ref, component ref, object part, bauteil, komponente, composant, pièce, componente, pieza"
)
NEWER_NAMES = {*_NEWER_ASSETS, *_NEWER_PARTS}
"""The headers of assets and parts that wearplan 0.1 did not know. Add further ones to these."""

_USUAL: dict[FieldName, tuple[str, ...]] = {
    "id": keys("id, event id"),
    "asset": (
        *_numbered("asset, equipment, machine, vehicle, device"),
        *keys(
            "equip, equnr, tag, tag number, functional location, unit id, unit number, serial number, serial"
        ),
        *_NEWER_ASSETS,
    ),
    "part": (
        *_numbered("part, component"),
        *keys("part type, component type, comp, spare part, failed part, failed component"),
        *_NEWER_PARTS,
    ),
    "order": (
        *keys("wonum, aufnr"),
        *(name for name in _numbered("work order, wo, order, job, ticket") if not name.endswith("name")),
        *keys("work order reference, work order key, wo reference, order reference"),
        *keys("work order ref, wo ref, order ref, job ref, ticket ref"),
        *keys("auftrag, maintenance order, notification, notification no, notification number, request id"),
    ),
    "position": keys("position, pos, slot"),
    "serial": keys(
        "serial, part serial, part serial number, component serial, component serial number, unit serial, "
        "serial number, serial no, serial num, serial nr, serial id, sn, sernr, seriennummer"
    ),
    "installed": (
        *_dated("installed, install, installation, fitted, commissioned, commissioning"),
        *keys("in service date, date in service, in service since"),
    ),
    "removed": (*_dated("removed, removal, retired, out of service"), *DISPOSAL_DATES),
    "failed_at": (
        *keys("failed at, failure date, date of failure, date failed, failed on, breakdown date"),
        *keys("fail date, failed date, failure date time, failure start, fault date, date of breakdown"),
        *_dated("malfunction start, malfunct start, start of malfunction, breakdown start, downtime start"),
        *keys("down date, date down, down since, time of failure, failure timestamp, ausfalldatum"),
    ),
    "last_seen": (
        *_dated("last seen, last observed, censoring, as of, export, extract, snapshot, observation end"),
        *keys("censor date, end of observation"),
    ),
    "time": (
        *keys("date time, timestamp, event time, event date, date, time, occurred at, incident date"),
        *_dated("completed, completion, replaced, replacement, repair, maintenance, service, reading"),
        *keys("actual finish, actfinish, work date, date reported, reported date, report date, datum, fecha"),
        *COMPLETION_DATES,
        *keys("inspection date, date inspected"),
    ),
    "age": keys("age, unit age, part age, component age, age at failure, age at removal"),
    "meter": keys(
        "meter, meter reading, reading, odometer, mileage, hour meter, operating hours, running hours, "
        "run hours, engine hours, smu, km, miles, cycles, odometer reading, kilometers, kilometres"
    ),
    "count": keys(
        "count, qty, quantity, number of units, number in state, frequency, freq, n, counts, n events, "
        "n units, n obs, no of units, num units, unit count, number of items, no of items, n items, "
        "number of observations, number of cases, number of events, event count, number in group, "
        "multiplicity, case weight, anzahl, cantidad"
    ),
    "failures": keys(
        "failures, number of failures, number failed, no of failures, no failed, n failed, n failures, "
        "num failed, num failures, failure count, qty failed, quantity failed, units failed, number cracked, "
        "n event, deaths"
    ),
    "survivors": keys(
        "survivors, suspensions, number of suspensions, number suspended, number censored, "
        "no of suspensions, n censored, n suspended, num censored, "
        "qty suspended, quantity suspended, number not failed, n censor, number surviving, number survived"
    ),
    "inspected": keys("number inspected, n inspected, no inspected, units inspected, inspected"),
    "entry": keys(
        "entry, entry age, age at entry, start age, truncation, entry time, left truncation, "
        "age at start, age at first observation"
    ),
    "last_good": keys(
        "last good, last inspected, last inspection, last ok, last known good, last seen working, "
        "last good age, last good date, last good time, last inspected time, last inspected date, "
        "last inspection time, last inspection date, last inspection age, previous inspection, last checked"
    ),
    "in_service": keys("in service, still in service, still running, still working, still in use"),
    "age_unit": keys("age unit, unit, units, uom, unit of measure, time unit, life unit, meter unit"),
    "mode": keys(
        "mode, failure mode, cause, failure cause, mode of failure, cause of failure, fail mode, fault mode, "
        "failure mechanism, root cause, cause code, damage code, problem code, failure mode id"
    ),
    "found": keys("found, found failed, found at inspection, found on inspection, hidden failure"),
    "failed": keys(
        "failed, failure, is failure, fail, f/s, f or s, state f or s, observed, event observed, is failed, "
        "has failed, failure flag, failed flag, failure indicator, event indicator, breakdown, "
        "breakdown indicator, delta, dead, died, cracked, s/f, f/c, f or c, failure or suspension, "
        "ausfall, ausgefallen, panne, défaillance, falla, fallo"
    ),
    "censored": (
        *keys("censored, is censored, right censored, suspended, suspension, survived, is suspended"),
        *keys("susp, right censor, survivor, unfailed, not failed, alive, run out, zensiert, censuré"),
        *UNCLEAR_FLAGS,
    ),
    "type": keys(
        "type, event type, event, work type, work order type, wo type, order type, maintenance type, "
        "job type, action, activity, removal reason, reason for removal, reason, outcome, category, "
        "status, state, result, condition, type of work, work category, maintenance category, "
        "auftragsart, art, tipo, type d'intervention"
    )
    + REMOVAL_REASONS,
}
HEADERS: dict[FieldName, tuple[str, ...]] = _USUAL | {
    name: (key(name),) for name in EVENT_FIELDS if name not in (*_USUAL, "source", "size")
}
"""An event's field that has no usual headers is found under its own name, but for two that mean too much."""

FAILURE_AGES = keys(
    "time to failure, ttf, failure time, failure age, hours to failure, cycles to failure, to failure, "
    "times to failure, failure times, distance to failure, time to fail, time between failures, tbf, "
    "between failures"
)
"""With no column for the outcome, every row is a failure."""
CUMULATIVE_AGES = keys("cumulative, cumulative age, cumulative time, cum, cum time, system age")
LIFE_TABLE_AGES = (
    *HEADERS["age"],
    *FAILURE_AGES,
    *keys("life, lifetime, time in service, survival time, duration, run time, state end time, time"),
    *keys("hours, hrs, days, weeks, months, years, distance"),
    *HEADERS["meter"],
    *CUMULATIVE_AGES,
    *keys("time to f or s, time to event, times, futime, service life, operating time, running time, usage"),
    *keys("inspection time, inspection age, age at inspection, at failure, at removal, tsn, laufzeit"),
    *keys("laufleistung, lebensdauer, durée de vie, at event"),
    _UNIT_ALONE,
)
"""In an event log these could as well be labour or downtime."""
INTERVALS = tuple(
    map(
        keys,
        (
            *("start, end", "start time, end time", "start, stop", "tstart, tstop", "time1, time2"),
            *("time, time2", "left, right", "time left, time right", "lower, upper", "from, to"),
            *("lower bound, upper bound", "lower time, upper time", "interval start, interval end"),
            *("start age, end age", "entry, exit", "l, r", "xl, xr"),
        ),
    )
)
"""Pairs of headers for the ages between which a unit failed, or was watched."""
LIFE_TABLE_ASSETS = _numbered("unit, system, engine, item, pump, motor, truck, aircraft, subject, sys")
GROUP_LIKE = re.compile(
    r"subset|duty|site|plant|manufacturer|make$|brand|vendor|supplier|temp|stress|volt|load|batch|lot|design"
    r"|material|model|type|class|treatment|environment"
)
"""Finds the keys of headers that may tell unlike units apart."""
JOB_COSTS = keys(
    "total cost, total costs, actual total cost, total actual cost, total actual costs, acttotalcost, "
    "actual cost, job cost, work order cost, repair cost, maintenance cost, cost, costs, kosten, coût, costo"
)
REGISTER_PARTS = keys("material, model, asset type, equipment type, asset class, class, type")
LIFE_DATES: dict[FieldName, tuple[str, ...]] = {
    "installed": keys("start date, date on, date in, start"),
    "removed": keys("end date, date off, date out, end, stop date"),
}
"""A table of lives may use these. In a log they are the start and end of a job."""

_USUAL_TERMS = {
    "on_hand": "qty on hand, quantity on hand, on hand qty, on hand quantity, stock on hand, in stock, "
    "stock, qty in stock, quantity in stock, stock qty, stock level, current stock, current balance, "
    "curbal, curbaltotal, balance, unrestricted, unrestricted stock, labst, qty available, spares, soh, "
    "qoh, available quantity, available qty, available, bestand, existencias",
    "on_order": "qty on order, quantity on order, on order qty, ordered, incoming, incoming qty, open po qty",
    "price": "unit price, unit cost, cost each, standard price, moving average price, average cost, cost, "
    "preis, prix, precio",
    "lead_time": "delivery time, planned delivery time, supplier lead time, lead, lieferzeit",
    "counted_at": "count date, date counted, last counted, last count date, stock date, counted on, as of",
    "cost_planned": "planned cost, preventive cost, planned replacement cost, pm cost",
    "cost_failure": "failure cost, cost of failure, breakdown cost, corrective cost",
}
TERM_HEADERS = {name: keys(f"{name}, {_USUAL_TERMS.get(name, name)}") for name in TERM_FIELDS}
TERM_PARTS = (
    *HEADERS["part"],
    *_numbered("item, spare, material, product"),
    *keys("sku, stock code, matnr, name, description, part description, item description"),
)

_WITH_UNIT = {
    *LIFE_TABLE_AGES,
    *(name for pair in INTERVALS for name in pair),
    *(name for field in ("entry", "last_good") for name in HEADERS[field]),
    *(
        name
        for field in ("lead_time", "horizon", "max_age", "present_interval")
        for name in TERM_HEADERS[field]
    ),
}
KNOWN_HEADERS = {
    *_WITH_UNIT,
    *(name for known in (HEADERS, TERM_HEADERS) for names in known.values() for name in names),
}
