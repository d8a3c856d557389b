"""Stand-ins for the destinations, each with the means for a planner to act on its orders.

The same tests run on the Odoo stand-in and on a real Odoo. The Maximo stand-in follows IBM's guide alone.
"""

import json
import re
import threading
from base64 import urlsafe_b64encode
from collections import deque
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import standardwebhooks

SECRET = "whsec_dGhlIHNlY3JldCBvZiB0aGUgdGVzdHMgb25seQ=="
LOSE_REPLY, HANG = "lose the reply", "act, then hang"


class Server:
    """Serves a system on a loopback port. `faults` befall its next writes, and `outage` every request."""

    def __init__(self, system):
        self.system, self.faults, self.outage = system, deque(), None
        self.requests, self.hanging, self._closing = [], threading.Event(), threading.Event()
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                server._serve(self)

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self._http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._lock = threading.Lock()
        self.url = f"http://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._http.shutdown()
        self._http.server_close()

    def _serve(self, handler):
        address = urlsplit(handler.path)
        request = SimpleNamespace(
            method=handler.command,
            path=address.path,
            query=dict(parse_qsl(address.query)),
            headers={name.lower(): value for name, value in handler.headers.items()},
            body=handler.rfile.read(int(handler.headers.get("Content-Length", 0))),
            time=datetime.now(UTC).timestamp(),
        )
        with self._lock:
            self.requests.append(request)
            fault = self.outage or (self.system.writes(request) and self.faults and self.faults.popleft())
            status, content, *headers = fault if isinstance(fault, tuple) else self.system.answer(request)
        if fault == HANG:
            self.hanging.set()
            self._closing.wait()
        elif fault != LOSE_REPLY:
            body = content if isinstance(content, bytes) else json.dumps(content).encode()
            handler.send_response(status)
            for name, value in {"Content-Length": len(body), **dict(*headers)}.items():
                handler.send_header(name, value)
            handler.end_headers()
            handler.wfile.write(body)


class Receiver:
    """A webhook's receiver, which checks signatures and drops repeats by their id."""

    settings = {"kind": "webhook"}  # noqa: RUF012
    secret = SECRET

    def __init__(self):
        self.events = {}

    def writes(self, request):
        return True

    def answer(self, request):
        try:
            event = standardwebhooks.Webhook(self.secret).verify(request.body, request.headers)
        except standardwebhooks.WebhookVerificationError:
            return 401, b"bad signature"
        self.events.setdefault(request.headers["webhook-id"], event)
        return 204, b""

    def news(self):
        return [(event["type"].rpartition(".")[2], event["data"]["asset"]) for event in self.events.values()]

    def orders(self):
        latest = {event["subject"]: event["data"] for event in list(self.events.values())}
        return [
            SimpleNamespace(**order | {"date": datetime.fromisoformat(order["date"])})
            for order in latest.values()
        ]


class OdooPlanner:
    """Acts on an Odoo, real or not, through `call`."""

    settings = {"kind": "odoo", "database": "plant"}  # noqa: RUF012

    def writes(self, request):
        return request.path.endswith(("/load", "/write"))

    def orders(self):
        fields = ["name", "description", "schedule_date", "schedule_end", "archive", "done", "equipment_id"]
        return [
            SimpleNamespace(
                number=row["id"],
                title=row["name"],
                html=row["description"],
                date=_utc(row["schedule_date"]),
                duration=_utc(row["schedule_end"]) - _utc(row["schedule_date"]),
                status="completed" if row["done"] else "cancelled" if row["archive"] else "open",
                asset=row["equipment_id"] and row["equipment_id"][1],
            )
            for row in sorted(
                self.requests("search_read", domain=[], fields=fields), key=lambda row: row["id"]
            )
        ]

    def requests(self, method, **arguments):
        return self.call("maintenance.request", method, **arguments)

    def edit(self, order, **values):
        self.requests("write", ids=[order.number], vals=values)

    def stage(self, order, name):
        stage = self.call("ir.model.data", "check_object_reference", module="maintenance", xml_id=name)[1]
        self.edit(order, stage_id=stage)

    def add_asset(self, name):
        self.call("maintenance.equipment", "create", vals_list=[{"name": name}])

    def reschedule(self, order, date):
        self.edit(order, schedule_date=_odoo_time(date))

    def annotate(self, order, note, duration):
        self.edit(
            order, description=f"{order.html}<p>{note}</p>", schedule_end=_odoo_time(order.date + duration)
        )

    def cancel(self, order):
        self.requests("archive_equipment_request", ids=[order.number])

    def delete(self, order):
        self.requests("unlink", ids=[order.number])

    def complete(self, order, failed=False, when=None):
        self.edit(order, maintenance_type="corrective" if failed else "preventive")
        self.stage(order, "stage_3")
        if when:
            self.edit(order, close_date=when.date().isoformat())

    def undo(self, order):
        self.stage(order, "stage_1")


class Odoo(OdooPlanner):
    secret = "0123456789abcdef0123456789abcdef01234567"

    def __init__(self):
        self._rows, self._equipment, self._last = {}, {}, 0
        self._external = {f"maintenance.stage_{number}": number for number in (1, 3, 4)}

    def answer(self, request):
        if request.headers.get("authorization") != f"bearer {self.secret}":
            return 401, {"name": "werkzeug.exceptions.Unauthorized", "message": "Invalid apikey"}
        arguments = json.loads(request.body)
        del arguments["context"]
        try:
            return 200, self.call(*request.path.removeprefix("/json/2/").split("/"), **arguments)
        except ValueError as error:
            return 500, {"name": "builtins.ValueError", "message": str(error)}

    def call(self, model, method, **arguments):
        return getattr(self, f"_{model.rpartition('.')[2]}_{method}")(**arguments)

    def _data_check_object_reference(self, module, xml_id):
        if f"{module}.{xml_id}" not in self._external:
            raise ValueError(f"External ID not found in the system: {module}.{xml_id}")
        return ["model", self._external[f"{module}.{xml_id}"]]

    def _equipment_create(self, vals_list):
        self._equipment[len(self._equipment) + 1] = vals_list[0]

    def _equipment_search(self, domain, limit):
        ((field, _, value),) = domain
        return [number for number, row in self._equipment.items() if row.get(field) == value][:limit]

    def _request_load(self, fields, data):
        values = dict(zip(fields, data[0], strict=True))
        self._last += 1
        number = self._external.setdefault(values.pop("id"), self._last)
        linked = int(values.pop("equipment_id/.id", 0))
        values["equipment_id"] = bool(linked) and [linked, self._equipment[linked]["name"]]
        blank = {"id": number, "archive": False, "done": False, "close_date": False, "stage_id": [0, "New"]}
        self._rows.setdefault(number, blank)
        self._request_write([number], values)
        return {"ids": [number], "messages": []}

    def _request_write(self, ids, vals):
        row, now = self._rows[ids[0]], datetime.now(UTC)
        if "schedule_date" in vals:
            row["schedule_end"] = _odoo_time(_utc(vals["schedule_date"]) + timedelta(hours=1))
        row |= vals | {"write_date": _odoo_time(now)}
        if stage := vals.get("stage_id"):
            row |= {"stage_id": [stage, ""], "done": stage > 1, "close_date": stage > 1 and f"{now:%Y-%m-%d}"}
        return True

    def _request_search_read(self, domain, fields):
        rows = [row for row in list(self._rows.values()) if not domain or row["id"] in domain[0][2]]
        return [{name: row[name] for name in ("id", *fields)} for row in rows]

    def _request_archive_equipment_request(self, ids):
        self._request_write(ids, {"archive": True})

    def _request_unlink(self, ids):
        del self._rows[ids[0]]
        self._external = {name: at for name, at in self._external.items() if at != ids[0] or "stage_" in name}


class Maximo:
    settings = {"kind": "maximo", "site": "NORTH"}  # noqa: RUF012
    secret = "k3y0fth3t3st5"
    _PATH = "/api/os/mxapiwodetail"
    _PAGE = 3

    def __init__(self):
        self._rows, self._assets = {}, set()

    def writes(self, request):
        return request.method == "POST"

    def answer(self, request):
        if request.headers.get("apikey") != self.secret:
            return _maximo_error(401, "The API key is not valid.")
        if request.query.get("lean") != "1" or not request.path.startswith(self._PATH):
            return _maximo_error(404, "No such resource.")
        if request.method == "GET":
            return self._query(request.query)
        body = json.loads(request.body)
        if len(body.get("description", "")) > 100 or len(body.get("memo", "")) > 50:
            return _maximo_error(400, "The value exceeds the field's length.")
        if request.path == self._PATH:
            return self._create(body)
        row = next(row for row in self._rows.values() if row["href"].endswith(request.path))
        if (request.headers["x-method-override"], request.headers["patchtype"]) != ("PATCH", "MERGE"):
            return _maximo_error(400, "An update needs PATCH, and deletes child rows without MERGE.")
        if row["status"] in ("CAN", "CLOSE"):
            return _maximo_error(400, "The work order is history, and cannot be changed.")
        row |= {"status": body["status"]} if request.query.get("action") == "wsmethod:changeStatus" else body
        return 204, b""

    def _query(self, query):
        where = re.fullmatch(r'siteid="NORTH" and wonum in (\["\w+"(,"\w+")*\])', query["oslc.where"])
        if not where:
            return _maximo_error(400, "The query was not parsed.")
        rows = [self._rows[number] for number in json.loads(where[1]) if number in self._rows]
        size, fields = (
            min(int(query["oslc.pageSize"]), self._PAGE),
            ["href", *query["oslc.select"].split(",")],
        )
        return 200, {
            "member": [{name: row[name] for name in fields if row.get(name)} for row in rows[:size]],
            "responseInfo": {"nextPage": {"href": "elsewhere"}} if len(rows) > size else {},
        }

    def _create(self, body):
        if body["wonum"] in self._rows or len(body["wonum"]) > 10:
            return _maximo_error(400, "The work order already exists, or its number is too long.")
        if "assetnum" in body and body["assetnum"] not in self._assets:
            return _maximo_error(400, f"Asset {body['assetnum']} is not a valid asset.")
        key = urlsafe_b64encode(f"{body['siteid']}/{body['wonum']}".encode()).decode().replace("=", "-")
        href = f"http://behind-the-proxy.invalid/maximo{self._PATH}/_{key}"
        self._rows[body["wonum"]] = body | {"status": "WAPPR", "href": href}
        return 201, b"", {"Location": href}

    def orders(self):
        return [
            SimpleNamespace(
                number=row["wonum"],
                title=row["description"],
                html=row["description_longdescription"],
                date=_utc(row.get("schedstart") or row["targstartdate"]),
                duration=_utc(row["targcompdate"]) - _utc(row["targstartdate"]),
                status={"COMP": "completed", "CAN": "cancelled"}.get(row["status"], "open"),
                asset=row.get("assetnum"),
            )
            for row in list(self._rows.values())
        ]

    def edit(self, order, **values):
        self._rows[order.number] |= values

    def add_asset(self, name):
        self._assets.add(name)

    def reschedule(self, order, date):
        self.edit(order, schedstart=date.isoformat())

    def annotate(self, order, note, duration):
        end = (order.date + duration).isoformat()
        self.edit(order, description_longdescription=f"{order.html}<p>{note}</p>", targcompdate=end)

    def cancel(self, order):
        self.edit(order, status="CAN")

    def delete(self, order):
        del self._rows[order.number]

    def complete(self, order, failed=False, when=None):
        finished = (when or datetime.now(UTC)).isoformat(timespec="seconds")
        self.edit(order, status="COMP", actfinish=finished, problemcode="LEAK" if failed else None)

    def undo(self, order):
        self.edit(order, status="INPRG")


def _maximo_error(status, message):
    return status, {"Error": {"reasonCode": "BMXAA0000E", "message": message, "statusCode": str(status)}}


def _odoo_time(moment):
    return f"{moment:%Y-%m-%d %H:%M:%S}"


def _utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)
