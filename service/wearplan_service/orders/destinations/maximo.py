"""IBM Maximo, through its REST API. Written from IBM's guide, and not yet tried on a real Maximo."""

from base64 import b32encode
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from hashlib import blake2b
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from wearplan_service.orders.destinations.base import Refused, Unavailable
from wearplan_service.orders.destinations.line import Answer, Line
from wearplan_service.orders.destinations.tracker import Record, Tracker, as_html
from wearplan_service.orders.entry import Completion, Seen
from wearplan_service.orders.order import Order
from wearplan_service.settings.orders import OrderSettings

_TEXT = "description_longdescription"
_FIELDS = (
    f"wonum,status,statusdate,worktype,problemcode,targstartdate,targcompdate,schedstart,actfinish,{_TEXT}"
)
_TITLE = 100  # characters
_LIVES = 10  # a cancelled work order cannot be reopened, so each reopening takes the next number
_MERGE = {"x-method-override": "PATCH", "patchtype": "MERGE"}  # without MERGE, child rows are deleted


class Maximo(Tracker):
    """A work order's number comes from the order's id. It is Maximo's own key, so there can be only one.

    Queries hold only such numbers and the site, never an asset's name.
    """

    def __init__(self, line: Line, terms: OrderSettings, secret: str) -> None:
        self._line = line
        self._url = f"{terms.url.rstrip('/')}/api/os/mxapiwodetail"
        self._site = terms.site
        self._headers = {"apikey": secret, "Accept": "application/json"}

    async def find(self, order: Order) -> Record | None:
        numbers = _numbers(order)
        return max(await self.read(numbers), key=lambda one: numbers.index(one.fields["wonum"]), default=None)

    async def read(self, numbers: Sequence[str]) -> list[Record]:
        listed = ",".join(f'"{number}"' for number in numbers)
        query = {
            "oslc.where": f'siteid="{self._site}" and wonum in [{listed}]',
            "oslc.select": _FIELDS,
            "oslc.pageSize": len(numbers),
        }
        page = (await self._request("GET", self._url, query)).json()
        records = [Record(_seen(row), row) for row in page["member"]]
        if page.get("responseInfo", {}).get("nextPage"):  # the server has a smaller limit on a page
            rest = sorted(set(numbers) - {record.fields["wonum"] for record in records})
            if len(rest) == len(numbers):
                raise ValueError("a page with none of the records asked for")
            records += await self.read(rest) if rest else []
        return records

    async def create(self, order: Order, number: str | None = None) -> str:
        number = number or _numbers(order)[0]
        body = {"wonum": number, "siteid": self._site, "worktype": "PM", **_values(order, timedelta(hours=1))}
        try:
            await self._request(
                "POST", self._url, body=body | ({"assetnum": order.asset} if order.asset else {})
            )
        except Refused:
            if await self.read([number]):
                raise Unavailable("an earlier try has just arrived") from None
            raise
        return number

    async def change(self, record: Record, order: Order) -> None:
        start, end = record.fields.get("targstartdate"), record.fields.get("targcompdate")
        duration = _moment(end) - _moment(start) if start and end else timedelta(hours=1)
        values = _values(order, duration, record.fields.get(_TEXT))
        await self._request("POST", self._address(record), body=values, headers=_MERGE)

    async def cancel(self, record: Record, note: str) -> None:
        body = {"status": "CAN", "memo": note.removeprefix("Withdrawn by ")[:50]}
        await self._request("POST", self._address(record), {"action": "wsmethod:changeStatus"}, body, _MERGE)

    async def reopen(self, record: Record, order: Order) -> str:
        numbers = _numbers(order)
        if not (later := numbers[numbers.index(record.fields["wonum"]) + 1 :]):
            raise Refused(f"it has been cancelled {_LIVES} times already")
        return await self.create(order, later[0])

    def _address(self, record: Record) -> str:
        """Under the configured address: behind a proxy, Maximo's links name a host of its own."""
        key = urlsplit(record.fields["href"]).path.rstrip("/").rpartition("/")[2]
        return f"{self._url}/{quote(unquote(key), safe='')}"

    async def _request(
        self,
        method: str,
        url: str,
        query: dict[str, Any] | None = None,
        body: object = None,
        headers: dict[str, str] | None = None,
    ) -> Answer:
        answer = await self._line.request(
            method,
            url,
            params={"lean": 1, **(query or {})},
            json=body,
            headers=self._headers | (headers or {}),
        )
        self._line.check(answer, lambda fault: fault["Error"]["message"])
        if method == "POST" and answer.body and answer.json() is None:
            raise ValueError("not JSON")
        return answer


def _numbers(order: Order) -> list[str]:
    """Ten characters, the field's shortest known length. Maximo holds these, so they never change."""
    digests = (blake2b(f"{order.id}/{life}".encode(), digest_size=10).digest() for life in range(_LIVES))
    return [b32encode(digest).decode()[:10] for digest in digests]


def _values(order: Order, duration: timedelta, earlier: str | None = None) -> dict[str, str]:
    return {
        "description": order.title if len(order.title) <= _TITLE else f"{order.title[: _TITLE - 3]}...",
        _TEXT: as_html(order.description, earlier),
        "targstartdate": order.date.isoformat(),
        "targcompdate": (order.date + duration).isoformat(),
    }


def _seen(row: dict[str, Any]) -> Seen:
    """A planner may schedule the work, and leave its target as it is."""
    planned = row.get("schedstart") or row.get("targstartdate")
    seen = Seen("open", _moment(planned).timestamp() if planned else None, row["wonum"])
    if row["status"] in ("COMP", "CLOSE"):
        failed = row.get("worktype") in ("CM", "EM") or row.get("problemcode")
        finished = _moment(row.get("actfinish") or row["statusdate"]).timestamp()
        done = Completion("failed" if failed else "replaced", finished, exact=bool(row.get("actfinish")))
        return seen._replace(status="completed", completion=done)
    return seen._replace(status="cancelled") if row["status"] == "CAN" else seen


def _moment(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
