"""Queries and changes Maximo's records, within one site."""

from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urlsplit

from wearplan_service.connectors.errors import Refused
from wearplan_service.connectors.http import Connection, Response

WORK_ORDERS = "mxapiwodetail"

_FIRST_PAGE_SIZE = 200
_BAD_KEY = "BMXAA9549E"  # comes with the status 400, where other releases of Maximo answer 401
_MERGE = {"x-method-override": "PATCH", "patchtype": "MERGE"}  # without MERGE, child rows are deleted

Row = dict[str, Any]


class Rows(NamedTuple):
    rows: list[Row]
    more: bool
    rowstamp: str | None


class MaximoClient:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.options = connection.options
        self._url = f"{self.options.url.rstrip('/')}/api/os"
        self._page_sizes: dict[str, int] = {}

    async def query(
        self, structure: str, select: str, where: Iterable[str], more: dict[str, Any] | None = None
    ) -> Rows:
        """The first page. Conditions are only joined by `and`: some servers mishandle `or` and brackets."""
        query = {
            "oslc.where": " and ".join([f"siteid={literal(self.options.site or '')}", *where]),
            "oslc.select": select,
            "internalvalues": 1,
            **(more or {}),
        }
        # A page above the server's limit is an error. Nothing tells the limit, so the size is halved to fit.
        size = self._page_sizes.get(structure, _FIRST_PAGE_SIZE)
        while True:
            response = await self._request("GET", f"{self._url}/{structure}", query | {"oslc.pageSize": size})
            if response.status != 400 or size == 1 or _is_bad_key(response):
                break
            size //= 2
        self._check(response)
        self._page_sizes[structure] = size
        page = response.json()
        rows, has_next = list(page["member"]), bool(page.get("responseInfo", {}).get("nextPage"))
        return Rows(rows, has_next or len(rows) >= size, response.headers.get("maxrowstamp"))

    async def by_key(self, structure: str, select: str, key: str, values: Collection[str]) -> list[Row]:
        """The rows whose `key`, which is unique in the site, has one of these values."""
        found: list[Row] = []
        missing = set(values)
        while missing:
            rows, more, _ = await self.query(structure, select, [one_of(key, missing)])
            found += rows
            if not (more and rows):
                break
            if missing.isdisjoint(keys := {row[key] for row in rows}):
                raise ValueError("a page with none of the records asked for")
            missing -= keys
        return found

    async def create(self, structure: str, values: Row) -> None:
        body = {"siteid": self.options.site, **values}
        self._check(await self._request("POST", f"{self._url}/{structure}", body=body))

    async def update(self, structure: str, row: Row, values: Row, action: str | None = None) -> None:
        # Behind a proxy, Maximo's links name a host of its own, so only their last part is used.
        key = urlsplit(row["href"]).path.rstrip("/").rpartition("/")[2]
        url = f"{self._url}/{structure}/{quote(unquote(key), safe='')}"
        self._check(await self._request("POST", url, {"action": action} if action else {}, values, _MERGE))

    async def _request(
        self,
        method: str,
        url: str,
        query: dict[str, Any] | None = None,
        body: object = None,
        headers: dict[str, str] | None = None,
    ) -> Response:
        headers = {"apikey": self.connection.secret, "Accept": "application/json", **(headers or {})}
        params = {"lean": 1, **(query or {})}
        return await self.connection.request(method, url, params=params, json=body, headers=headers)

    def _check(self, response: Response) -> None:
        if _is_bad_key(response):
            raise self.connection.key_rejected(f"it answered 400: {_BAD_KEY}")
        self.connection.check(response, lambda body: body["Error"]["message"])
        if response.body and response.json() is None:
            raise ValueError("not JSON")


def _is_bad_key(response: Response) -> bool:
    return response.status == 400 and _BAD_KEY.encode() in response.body


def can_be_queried(text: str) -> bool:
    """Maximo documents no way to escape a quotation mark or a wildcard in a query."""
    return not any(character in text for character in '"\\%')


def literal(text: str) -> str:
    if not can_be_queried(text):
        raise Refused(f"{text!r} cannot be written in a query")
    return f'"{text}"'


def one_of(field: str, values: Iterable[str]) -> str:
    return f"{field} in [{','.join(map(literal, sorted(values)))}]"


def from_maximo_time(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
