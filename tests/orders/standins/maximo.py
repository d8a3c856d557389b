"""A stand-in for Maximo, as strict as IBM's guide and notes say, and a planner who can act on it."""

import json
import re
from base64 import urlsafe_b64encode
from datetime import UTC, datetime
from itertools import count
from types import SimpleNamespace

_KEYS = {
    "mxapiwodetail": ["wonum"],
    "mxapiasset": ["assetnum"],
    "mxapipr": ["prnum"],
    "mxapiinventory": ["itemnum", "location"],
}
_CHANGES = {
    "WAPPR": {"APPR", "INPRG", "COMP", "CLOSE", "CAN"},
    "APPR": {"WAPPR", "INPRG", "COMP", "CLOSE"},
    "INPRG": {"WAPPR", "COMP", "CLOSE"},
    "COMP": {"CLOSE"},
}
_CONDITION = re.compile(r'(\w+)(?:(=|>)("[^"%]*")| in (\["[^"%]*"(?:,"[^"%]*")*\]))')


class _Fault(Exception):
    pass


class Maximo:
    settings = {"kind": "maximo", "site": "NORTH"}  # noqa: RUF012
    secret = "k3y0fth3t3st5"
    title_field = "description"

    def __init__(self):
        self.tables, self._stamps = {name: {} for name in _KEYS}, count(1)
        self.max_page_size, self.rows_served = 3, 0
        self.work_types = {"PM", "CM", "EM"}
        self.statuses = {name: name for name in (*_CHANGES, "CLOSE", "CAN", "OPERATING", "DECOMMISSIONED")}
        """Each status that the plant has, with Maximo's internal name for it."""
        self.statuses["INVALID"] = "CLOSE"

    def writes(self, request):
        return request.method == "POST"

    def answer(self, request):
        cookie = {"Set-Cookie": "JSESSIONID=0000abc; Path=/"}
        if request.headers.get("apikey") != self.secret or "cookie" in request.headers:
            return _error(401, "BMXAA0021E - User name and password combination are not valid.")
        structure, _, key = request.path.removeprefix("/api/os/").partition("/")
        if request.query.get("lean") != "1" or structure not in _KEYS:
            return _error(404, "No such resource.")
        try:
            if request.method == "GET":
                page, stamp = self._query(structure, request.query)
                return 200, page, cookie | stamp
            body = json.loads(request.body)
            if len(body.get("description", "")) > 100 or len(body.get("memo", "")) > 50:
                raise _Fault("The value exceeds the field's length.")
            if not key:
                return 201, b"", cookie | {"Location": self._create(structure, body)["href"]}
            self._update(structure, request, body)
        except _Fault as fault:
            return _error(400, str(fault))
        return 204, b"", cookie

    def _query(self, structure, query):
        size, page = int(query["oslc.pageSize"]), int(query.get("pageno", 1))
        if size > self.max_page_size:
            raise _Fault("The page size exceeds the maximum.")
        rows = list(self.tables[structure].values())
        for condition in query["oslc.where"].split(" and "):
            if not (parsed := _CONDITION.fullmatch(condition)):
                raise _Fault("The query was not parsed.")
            field, value = parsed[1], json.loads(parsed[3] or parsed[4])
            test = {"=": value.__eq__, ">": value.__lt__, None: value.__contains__}[parsed[2]]
            rows = [row for row in rows if field in row and test(row[field])]
        delta = query.get("fetchmodedelta") == "1"
        rows = [row for row in rows if not delta or row["_rowstamp"] > int(query.get("lastfetchts", 0))]
        if order := query.get("oslc.orderBy"):
            if not all(term[0] == "+" for term in order.split(",")):
                raise _Fault("The order needs a sign.")
            rows.sort(key=lambda row: [row[term[1:]] for term in order.split(",")])
        selected = ["href", *re.sub(r"\{[^}]*\}", "", query["oslc.select"]).split(",")]
        internal = query.get("internalvalues") == "1"
        members = [self._shown(row, selected, internal) for row in rows[(page - 1) * size : page * size]]
        self.rows_served += len(members) if structure == "mxapiwodetail" else 0
        more = {"nextPage": {"href": "http://behind-the-proxy.invalid/"}} if len(rows) > page * size else {}
        stamp = {"maxrowstamp": max(row["_rowstamp"] for row in rows)} if delta and rows else {}
        return {"member": members, "responseInfo": more}, stamp

    def _shown(self, row, selected, internal):
        shown = {field: row[field] for field in selected if row.get(field) is not None}
        if internal and "status" in shown:
            shown["status_maxvalue"] = self.statuses[row["status"]]
        if "wostatus" in shown:
            shown["wostatus"] = [self._shown(step, ["status"], internal) for step in row["wostatus"]]
        return shown

    def _create(self, structure, body):
        number = body[_KEYS[structure][0]]
        if number in self.tables[structure] or len(number) > 10:
            raise _Fault("The record already exists, or its number is too long.")
        if "assetnum" in body:
            status = self.tables["mxapiasset"].get(body["assetnum"], {}).get("status")
            if self.statuses.get(status) != "OPERATING":
                raise _Fault(f"Asset {body['assetnum']} is not a valid asset.")
        if body.get("worktype") not in {None, *self.work_types}:
            raise _Fault(f"Work type {body['worktype']} is not valid.")
        waiting = next(name for name, internal in self.statuses.items() if internal == "WAPPR")
        return self.put(structure, **body, status=waiting, actlabhrs=0.0, actmatcost=0.0)

    def _update(self, structure, request, body):
        row = next(row for row in self.tables[structure].values() if row["href"].endswith(request.path))
        if (request.headers["x-method-override"], request.headers["patchtype"]) != ("PATCH", "MERGE"):
            raise _Fault("An update needs PATCH, and deletes child rows without MERGE.")
        old = self.statuses[row["status"]]
        if old in ("CAN", "CLOSE"):
            raise _Fault("The record is history, and cannot be changed.")
        if request.query.get("action") == "wsmethod:changeStatus":
            new = self.statuses.get(body["status"])
            if new not in _CHANGES[old] or (new == "CAN" and row["actlabhrs"]):
                raise _Fault(f"The status cannot be changed from {row['status']} to {body['status']}.")
            body = {"status": body["status"]}
        self.put(structure, **{key: row[key] for key in _KEYS[structure]}, **body)

    def put(self, structure, **values):
        """Adds or changes a row, as someone at Maximo's own screens would."""
        key = "/".join(values[field] for field in _KEYS[structure])
        address = urlsafe_b64encode(f"NORTH/{key}".encode()).decode().replace("=", "-")
        href = f"http://behind-the-proxy.invalid/maximo/api/os/{structure}/_{address}"
        row = self.tables[structure].get(key, {"siteid": "NORTH", "href": href})
        if "status" in values:
            history = [*row.get("wostatus", []), {"status": values["status"]}]
            values = {"statusdate": _text(datetime.now(UTC)), "wostatus": history} | values
        self.tables[structure][key] = row = row | values | {"_rowstamp": next(self._stamps)}
        return row

    def orders(self):
        return [
            SimpleNamespace(
                number=row["wonum"],
                title=row["description"],
                html=row["description_longdescription"],
                date=_moment(row.get("schedstart") or row["targstartdate"]),
                duration=_moment(row["targcompdate"]) - _moment(row["targstartdate"]),
                status={"COMP": "completed", "CLOSE": "completed", "CAN": "cancelled"}.get(
                    self.statuses[row["status"]], "open"
                ),
                asset=row.get("assetnum"),
                type=row.get("worktype"),
            )
            for row in list(self.tables["mxapiwodetail"].values())
            if "targstartdate" in row
        ]

    def edit(self, order, **values):
        self.put("mxapiwodetail", wonum=order.number, **values)

    def add_asset(self, name, installed=None, category=None):
        installed = installed and _text(installed)
        self.put("mxapiasset", assetnum=name, status="OPERATING", installdate=installed, assettype=category)

    def scrap(self, name, when):
        self.put("mxapiasset", assetnum=name, status="DECOMMISSIONED", statusdate=_text(when))

    def read_meter(self, asset, meter, when, value, kind=None):
        """A change to a child row leaves its parent's stamp as it is."""
        row = self.tables["mxapiasset"][asset]
        reading = {"metername": meter, "lastreading": f"{value:,}", "lastreadingdate": _text(when)}
        reading |= {"meter": {"metertype": kind.title(), "metertype_maxvalue": kind}} if kind else {}
        row["assetmeter"] = [one for one in row.get("assetmeter", []) if one["metername"] != meter] + [
            reading
        ]

    def set_stock(self, item, on_hand, storeroom="CENTRAL"):
        self.put("mxapiinventory", itemnum=item.upper(), location=storeroom, curbaltotal=on_hand)

    def add_jobs(self, jobs):
        """Completed work. Each job is an asset, a time, whether it was a failure, and a title."""
        added = []
        for asset, when, failed, title in jobs:
            added.append(job := SimpleNamespace(number=str(1000 + next(self._stamps))))
            self.edit(job, assetnum=asset, description=title, worktype="CM" if failed else "PM")
            self.edit(job, status="CLOSE", actlabhrs=1.5, actmatcost=0.0)
            self.redate(job, when)
        return added

    def redate(self, job, when, reported=None):
        self.edit(job, reportdate=_text(reported or when), actfinish=_text(when))

    def move(self, order, asset):
        self.edit(order, assetnum=asset)

    def reschedule(self, order, date):
        self.edit(order, schedstart=date.isoformat())

    def annotate(self, order, note, duration):
        end = (order.date + duration).isoformat()
        self.edit(order, description_longdescription=f"{order.html}<p>{note}</p>", targcompdate=end)

    def cancel(self, order):
        self.edit(order, status="CAN")

    reject = cancel

    def delete(self, order):
        del self.tables["mxapiwodetail"][order.number]

    def start(self, order):
        self.edit(order, status="INPRG")

    undo = start

    def complete(self, order, failed=False, when=None):
        finished = _text(when or datetime.now(UTC))
        self.edit(order, status="COMP", actfinish=finished, problemcode="LEAK" if failed else None)

    def close_without_work(self, order):
        self.edit(order, status="INVALID", actlabhrs=0.0, actfinish=_text(datetime.now(UTC)))


def _error(status, message):
    return status, {"Error": {"reasonCode": "BMXAA0000E", "message": message, "statusCode": str(status)}}


def _text(moment):
    return moment.isoformat(timespec="seconds")


_moment = datetime.fromisoformat
