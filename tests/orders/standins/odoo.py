"""A stand-in for Odoo Maintenance, and a planner who can act on it or on a real Odoo."""

import json
import operator
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import count
from types import SimpleNamespace

REQUESTS, EQUIPMENT = "maintenance.request", "maintenance.equipment"
_OTHERS = "Elsewhere"
_QUIET = {"tracking_disable": True}  # Odoo writes no log notes, which is several times quicker


class OdooPlanner:
    """Acts on an Odoo, real or not, through `call`, which takes the arguments of the JSON-2 API."""

    settings = {"kind": "odoo", "database": "plant"}  # noqa: RUF012
    title_field = "name"

    def writes(self, request):
        method = json.loads(request.body)["params"]["args"][4:5] if request.path == "/jsonrpc" else None
        return request.path.endswith(("/load", "/write")) or method in (["load"], ["write"])

    def orders(self):
        fields = ["name", "description", "schedule_date", "duration", "archive", "stage_id", "equipment_id"]
        rows = self.requests(
            "search_read",
            domain=[["schedule_date", "!=", False]],
            fields=[*fields, "maintenance_type", "company_id", "activity_ids"],
            order="id",
        )
        done = self.call("maintenance.stage", "search", domain=[["done", "=", True]])
        return [
            SimpleNamespace(
                number=row["id"],
                title=row["name"],
                html=row["description"],
                date=_utc(row["schedule_date"]),
                duration=timedelta(hours=row["duration"]),
                status="completed"
                if row["stage_id"][0] in done
                else "cancelled"
                if row["archive"]
                else "open",
                asset=row["equipment_id"] and row["equipment_id"][1],
                type=row["maintenance_type"],
                company=row["company_id"][0],
                to_dos=len(row["activity_ids"]),
            )
            for row in rows
        ]

    def requests(self, method, **arguments):
        return self.call(REQUESTS, method, **arguments)

    def create(self, model, **values):
        return self.call(model, "create", vals_list=[values])[0]

    def named(self, model, name, **values):
        """The record with this name, which is made if there is none."""
        found = self.call(model, "search", domain=[["name", "=", name]])
        return found[0] if found else self.create(model, name=name, **values)

    def edit(self, order, **values):
        self.requests("write", ids=[order.number], vals=values)

    def stage(self, order, name, done=True):
        self.edit(order, stage_id=self.named("maintenance.stage", name, done=done))

    def add_asset(self, name, installed=None, category=None, **values):
        if installed:
            values["effective_date"] = f"{installed:%Y-%m-%d}"
        if category:
            values["category_id"] = self.named("maintenance.equipment.category", category)
        return self.create(EQUIPMENT, name=name, **values)

    def set_language(self, lang):
        """Installs a language, and makes it that of wearplan's user."""
        languages = self.call(
            "res.lang", "search", domain=[["code", "=", lang]], context={"active_test": False}
        )
        self.call("res.lang", "write", ids=languages, vals={"active": True})
        users = self.call("res.users", "search", domain=[["login", "=", "wearplan"]])
        self.call("res.users", "write", ids=users, vals={"lang": lang})

    def translate(self, model, number, lang, name):
        self.call(model, "write", ids=[number], vals={"name": name}, context={"lang": lang})

    def edit_asset(self, name, /, **values):
        self.call(EQUIPMENT, "write", ids=[self.named(EQUIPMENT, name)], vals=values)

    def scrap(self, name, when):
        self.edit_asset(name, scrap_date=f"{when:%Y-%m-%d}")

    def add_jobs(self, jobs):
        """Completed work. Each job is an asset, a time, whether it was a failure, and a title."""
        rows = self.call(EQUIPMENT, "search_read", domain=[], fields=["name"])
        equipment = {row["name"]: row["id"] for row in rows}
        repaired = self.named("maintenance.stage", "Repaired")
        values = [
            {
                "name": title,
                "equipment_id": equipment[asset] if asset else False,
                "stage_id": repaired,
                "maintenance_type": "corrective" if failed else "preventive",
                "request_date": f"{when:%Y-%m-%d}",
                "close_date": f"{when:%Y-%m-%d}",
            }
            for asset, when, failed, title in jobs
        ]
        numbers = self.requests("create", vals_list=values, context=_QUIET)
        return [SimpleNamespace(number=number) for number in numbers]

    def duplicate(self, job, **values):
        """As Odoo's Duplicate does, which keeps the request date."""
        (number,) = self.requests("copy", ids=[job.number], default=values)
        return SimpleNamespace(number=number)

    def redate(self, job, when, reported=None):
        self.edit(job, request_date=f"{reported or when:%Y-%m-%d}", close_date=f"{when:%Y-%m-%d}")

    def move(self, order, asset):
        self.edit(order, equipment_id=self.named(EQUIPMENT, asset))

    def reschedule(self, order, date):
        self.edit(order, schedule_date=_text(date))

    def annotate(self, order, note, duration):
        self.edit(order, description=f"{order.html}<p>{note}</p>", schedule_end=_text(order.date + duration))

    def cancel(self, order):
        self.edit(order, archive=True)

    def delete(self, order):
        self.requests("unlink", ids=[order.number])

    def start(self, order):
        self.stage(order, "In Progress")

    undo = start

    def complete(self, order, failed=False, when=None):
        self.edit(order, maintenance_type="corrective" if failed else "preventive")
        self.stage(order, "Repaired")
        if when:
            self.edit(order, close_date=when.date().isoformat())

    def close_without_work(self, order):
        self.stage(order, "Rejected")

    reject = close_without_work

    def hide(self, order):
        """Moves it to a company that wearplan's user is not in."""
        company = self.add_company(_OTHERS)
        team = self.named("maintenance.team", f"Team of {_OTHERS}")
        self.edit(order, equipment_id=False, company_id=company, maintenance_team_id=team)

    def add_company(self, name):
        company = self.named("res.company", name)
        self.named("maintenance.team", f"Team of {name}", company_id=company)
        return company


class _Fault(Exception):
    def __init__(self, status, name, message):
        self.status, self.body = status, {"name": name, "message": message}


_LINKS = {
    "category_id": "maintenance.equipment.category",
    "company_id": "res.company",
    "equipment_id": EQUIPMENT,
    "maintenance_team_id": "maintenance.team",
    "stage_id": "maintenance.stage",
}
_OPERATORS = {
    "=": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    ">=": operator.ge,
    "in": lambda value, values: value in values,
}


class Odoo(OdooPlanner):
    """Odoo 19, which has the JSON-2 API. It refuses unknown fields, and links across companies."""

    secret = "0123456789abcdef0123456789abcdef01234567"

    def __init__(self):
        self.tables, self._ids, self._external = defaultdict(dict), count(1), {}
        self.clock = lambda: datetime.now(UTC)
        self.rows_served, self._lang, self._translations = 0, "en_US", {}
        self.defaults = {
            "res.company": {},
            "maintenance.equipment.category": {},
            "maintenance.stage": {"done": False, "sequence": 20},
            "maintenance.team": {"company_id": 1},
            EQUIPMENT: {
                **dict.fromkeys(["serial_no", "category_id", "scrap_date", "maintenance_team_id"], False),
                **{"active": True, "company_id": 1, "effective_date": f"{self.clock():%Y-%m-%d}"},
            },
            REQUESTS: {
                **dict.fromkeys(["archive", "close_date", "description", "equipment_id", "priority"], False),
                **dict.fromkeys(["recurring_maintenance", "schedule_date", "schedule_end"], False),
                **{
                    "company_id": 1,
                    "maintenance_team_id": 2,
                    "stage_id": 3,
                    "activity_ids": [],
                    "duration": 0,
                },
                **{"maintenance_type": "corrective", "request_date": f"{self.clock():%Y-%m-%d}"},
            },
        }
        self.create("res.company", name="Main")
        self.create("maintenance.team", name="Internal Maintenance")
        for number, name in {0: "New Request", 1: "In Progress", 3: "Repaired", 4: "Scrap"}.items():
            stage = self.create("maintenance.stage", name=name, done=number > 1, sequence=number)
            self._external[f"maintenance.stage_{number}"] = "maintenance.stage", stage

    def set_stock(self, item, on_hand):
        self.tables["res.groups"][1] = {}
        self._external["stock.group_stock_user"] = "res.groups", 1
        self.defaults["product.product"] = {"default_code": False, "is_storable": True, "incoming_qty": 0}
        self.defaults["product.product"]["qty_available"] = 0
        product = self.named("product.product", f"Spare {item}", default_code=item)
        self._write("product.product", [product], {"qty_available": on_hand})

    def set_language(self, lang):
        self._lang = lang

    def translate(self, model, number, lang, name):
        self._translations[model, number, lang] = name
        self._write(model, [number], {})

    def answer(self, request):
        if not request.path.startswith("/json/2/"):
            return 404, b"<html>Not Found</html>"
        if request.headers.get("authorization") != f"bearer {self.secret}":
            return 401, {"name": "werkzeug.exceptions.Unauthorized", "message": "Invalid apikey"}
        try:
            return 200, self.call(*request.path.split("/")[3:], **json.loads(request.body))
        except _Fault as fault:
            return fault.status, fault.body

    def call(self, model, method, *positional, context=None, **arguments):
        self._asked_lang = (context or {}).get("lang")
        return getattr(self, f"_{method}")(model, *positional, **arguments)

    def _context_get(self, _):
        return {"lang": self._lang, "tz": "Asia/Seoul"}

    def _translated(self, model, row):
        name = self._translations.get((model, row.get("id"), self._asked_lang))
        return row | {"name": name} if name else row

    def _copy(self, model, ids, default):
        row = self.tables[model][ids[0]]
        kept = {field: row[field] for field in ("name", "equipment_id", "maintenance_type", "request_date")}
        return self._create(model, [kept | default])

    def _check_object_reference(self, _, module, xml_id):
        model, number = self._external.get(f"{module}.{xml_id}", (None, None))
        if number not in self.tables[model]:
            raise _Fault(
                500, "builtins.ValueError", f"External ID not found in the system: {module}.{xml_id}"
            )
        return [model, not self._is_hidden(self.tables[model][number]) and number]

    def _is_hidden(self, row):
        company = self.tables["res.company"].get(row.get("company_id"), {})
        return "stage_id" in row and company.get("name") == _OTHERS

    def _fields_get(self, model, attributes=()):
        return {field: {} for field in ("id", "name", "create_date", "write_date", *self.defaults[model])}

    def _check_fields(self, model, fields):
        if unknown := set(fields) - set(self._fields_get(model)):
            raise _Fault(500, "builtins.ValueError", f"Invalid field {min(unknown)!r} on {model!r}")

    def _search(self, model, domain, order="id desc", limit=None):
        fields = [term[0] for term in domain if term != "|"]
        self._check_fields(model, fields)
        rows = [
            row for row in list(self.tables[model].values()) if _matches(self._translated(model, row), domain)
        ]
        rows = [row for row in rows if not self._is_hidden(row)]
        rows = rows if "active" in fields else [row for row in rows if row.get("active", True)]
        for field, *direction in (term.split() for term in reversed(order.split(","))):
            rows.sort(key=operator.itemgetter(field), reverse=direction == ["desc"])
        return [row["id"] for row in rows[:limit]]

    def _search_count(self, model, domain):
        return len(self._search(model, domain))

    def _search_read(self, model, domain, fields, **paging):
        self._check_fields(model, fields)
        numbers = self._search(model, domain, **paging)
        rows = [self._translated(model, self.tables[model][number]) for number in numbers]
        self.rows_served += len(rows) if model == REQUESTS and "name" in fields else 0
        return [{field: self._shown(field, row[field]) for field in ("id", *fields)} for row in rows]

    def _shown(self, field, value):
        if field not in _LINKS or not value:
            return value
        linked = self.tables[_LINKS[field]][value]
        return [value, "/".join(filter(None, [linked["name"], linked.get("serial_no")]))]

    def _create(self, model, vals_list):
        numbers = [next(self._ids) for _ in vals_list]
        for number, values in zip(numbers, vals_list, strict=True):
            self._save(
                model, {"id": number, "create_date": _text(self.clock()), **self.defaults[model]}, values
            )
        return numbers

    def _load(self, model, fields, data):
        given = dict(zip(fields, data[0], strict=True))
        external = given.pop("id")
        values = {
            field.removesuffix("/.id"): int(text) if field.endswith("/.id") else text or False
            for field, text in given.items()
        }
        try:
            if (number := self._external.get(external, (None, None))[1]) in self.tables[model]:
                self._write(model, [number], values)
            else:
                self._external[external] = model, self._create(model, [values])[0]
        except _Fault as fault:
            return {"ids": False, "messages": [fault.body]}
        return {"ids": [self._external[external][1]], "messages": []}

    def _write(self, model, ids, vals):
        if "stage_id" in vals:
            done = self.tables["maintenance.stage"][vals["stage_id"]]["done"]
            vals = vals | {"close_date": done and f"{self.clock():%Y-%m-%d}"}
        for number in ids:
            self._save(model, self.tables[model][number], vals)
        return True

    def _save(self, model, row, values):
        self._check_fields(model, values)
        row = row | values | {"write_date": _text(self.clock())}
        if model == REQUESTS and {"company_id", "equipment_id", "maintenance_team_id"} & set(values):
            for field in ("equipment_id", "maintenance_team_id"):
                company = row[field] and self.tables[_LINKS[field]][row[field]]["company_id"]
                if company not in (False, row["company_id"]):
                    raise _Fault(422, "odoo.exceptions.UserError", "Incompatible companies on records")
        if values.get("schedule_date"):
            row["activity_ids"] = [row["id"]]
        if "schedule_end" in row and {"schedule_date", "schedule_end"} & set(values):
            start = _utc(row["schedule_date"])
            row["schedule_end"] = values.get("schedule_end") or _text(start + timedelta(hours=1))
            row["duration"] = (_utc(row["schedule_end"]) - start) / timedelta(hours=1)
        self.tables[model][row["id"]] = row

    def _activity_unlink(self, model, ids, act_type_xmlids):
        assert act_type_xmlids == ["maintenance.mail_act_maintenance_request"]
        self.tables[model][ids[0]]["activity_ids"] = []
        return True

    def _unlink(self, model, ids):
        for number in ids:
            del self.tables[model][number]
        return True


class Odoo17(Odoo):
    """Odoo 17 or 18, which has only JSON-RPC, and a duration in place of `schedule_end`."""

    settings = Odoo.settings | {"user": "wearplan"}
    _USER_ID = 7

    def __init__(self):
        super().__init__()
        del self.defaults[REQUESTS]["schedule_end"]

    def annotate(self, order, note, duration):
        self.edit(order, description=f"{order.html}<p>{note}</p>", duration=duration / timedelta(hours=1))

    def answer(self, request):
        if request.path != "/jsonrpc":
            return 404, b"<html>Not Found</html>"
        call = json.loads(request.body)["params"]
        database, user, key, *rest = call["args"]
        try:
            if (call["service"], call["method"]) == ("common", "authenticate"):
                result = (database, user, key) == ("plant", "wearplan", self.secret) and self._USER_ID
            elif (database, user, key) != ("plant", self._USER_ID, self.secret):
                raise _Fault(200, "odoo.exceptions.AccessDenied", "Access Denied")
            else:
                model, method, positional, named = rest
                result = self.call(model, method, *positional, **named)
        except _Fault as fault:
            return 200, {"jsonrpc": "2.0", "error": {"message": "Odoo Server Error", "data": fault.body}}
        return 200, {"jsonrpc": "2.0", "result": result}


def _matches(row, domain):
    """A domain is in prefix notation, and its terms are joined by `and` unless it says otherwise."""
    results = []
    for term in reversed(domain):
        if term == "|":
            results.append(results.pop() | results.pop())
        else:
            results.append(bool(_OPERATORS[term[1]](row[term[0]], term[2])))
    return all(results)


def _text(moment):
    return f"{moment:%Y-%m-%d %H:%M:%S}"


def _utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)
