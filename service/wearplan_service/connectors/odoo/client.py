"""Calls Odoo's models: through JSON-2 on Odoo 19, or through JSON-RPC on 17 and 18."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from wearplan_service.connectors.errors import Refused, Unavailable
from wearplan_service.connectors.http import Connection, Response

REQUESTS = "maintenance.request"
EQUIPMENT = "maintenance.equipment"

UNTRANSLATED = {"lang": "en_US"}
"""The context in which names come back as they were first entered."""

_CONTEXT = {"tz": "UTC"}  # `load` reads times in the user's zone


class OdooClient:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.options = connection.options
        self._url = self.options.url.rstrip("/")
        self._user_id: int | None = None
        self._built_in: dict[tuple[str, str], int | None] = {}
        self._fields: dict[str, set[str]] = {}
        self._lang = self.options.lang

    async def call(
        self,
        model: str,
        method: str,
        ids: Sequence[int] | None = None,
        *,
        context: dict[str, Any] | None = None,
        **arguments: object,
    ) -> Any:
        """`ids` are the records that the method acts on, if it acts on any."""
        context = {"lang": await self.lang()} | (context or {})
        return self._result(await self._post(model, method, ids, arguments, context))

    async def lang(self) -> str:
        """Names are translated fields. In another language, a renamed copy still has its original's name."""
        if not self._lang:
            preferences = self._result(await self._post("res.users", "context_get", None, {}))
            self._lang = preferences.get("lang") or UNTRANSLATED["lang"]
        return self._lang

    async def external_id(self, module: str, name: str) -> int | None:
        """The id of the record with this external id: None if there is none, 0 if the user may not see it."""
        arguments = {"module": module, "xml_id": name}
        response = await self._post("ir.model.data", "check_object_reference", None, arguments)
        # Odoo says that there is none by raising an error, which names the id in any language.
        error = self._error(response)
        if error.get("name") == "builtins.ValueError" and name in error["message"]:
            return None
        return int(self._result(response)[1])

    async def built_in_id(self, module: str, name: str) -> int | None:
        """As `external_id`, for a record that comes with an app, and so is asked for only once."""
        if (module, name) not in self._built_in:
            self._built_in[module, name] = await self.external_id(module, name)
        return self._built_in[module, name]

    async def fields(self, model: str) -> set[str]:
        """The names of a model's fields, which differ between versions and with the apps installed."""
        if model not in self._fields:
            self._fields[model] = set(await self.call(model, "fields_get", attributes=["type"]))
        return self._fields[model]

    async def _post(
        self,
        model: str,
        method: str,
        ids: Sequence[int] | None,
        arguments: dict[str, Any],
        context: dict[str, Any] | None = None,
    ) -> Response:
        named = arguments | {"context": _CONTEXT | (context or {})}
        database = self.options.database
        if self.options.user:
            # Each app that extends `write` names its argument as it likes, so it goes by position.
            positional = [] if ids is None else [ids, *([named.pop("vals")] if "vals" in named else [])]
            caller = database, await self._log_in(), self.connection.secret
            return await self._rpc("object", "execute_kw", *caller, model, method, positional, named)
        headers = {"Authorization": f"bearer {self.connection.secret}"}
        return await self.connection.request(
            "POST",
            f"{self._url}/json/2/{model}/{method}",
            json=named if ids is None else named | {"ids": ids},
            headers=headers | ({"X-Odoo-Database": database} if database else {}),
        )

    async def _rpc(self, service: str, method: str, *arguments: object) -> Response:
        call = {"service": service, "method": method, "args": arguments}
        body = {"jsonrpc": "2.0", "method": "call", "params": call, "id": 1}
        return await self.connection.request("POST", f"{self._url}/jsonrpc", json=body)

    async def _log_in(self) -> int:
        if not self._user_id:
            login = self.options.database, self.options.user, self.connection.secret
            self._user_id = self._result(await self._rpc("common", "authenticate", *login, {}))
        if not self._user_id:
            raise self.connection.key_rejected(f"Odoo did not accept it for the user {self.options.user}")
        return self._user_id

    def _error(self, response: Response) -> dict[str, Any]:
        """The exception that Odoo raised, if any. JSON-RPC reports it with the status 200."""
        body = response.json()
        if not isinstance(body, dict):
            return {}
        if self.options.user:
            return dict(body["error"]["data"]) if response.status == 200 and "error" in body else {}
        return body if response.status >= 400 else {}

    def _result(self, response: Response) -> Any:
        error = self._error(response)
        if response.status == 404 and "message" not in error and not self.options.user:
            raise Unavailable("it answered 404. If this is Odoo 17 or 18, set `user` and `database`")
        self.connection.check(response, lambda body: body["message"])
        if error:
            why = f"it answered: {self.connection.excerpt(error['message'])}"
            if error["name"] == "odoo.exceptions.AccessDenied":
                raise self.connection.key_rejected(why)
            # Odoo's own exceptions are for users. Any other is a fault of the server, which may pass.
            raise Refused(why) if error["name"].startswith("odoo.exceptions.") else Unavailable(why)
        if (body := response.json()) is None:
            raise ValueError("not JSON")
        return body["result"] if self.options.user else body


def linked_id(link: Any) -> int | None:
    """Odoo gives a link to another record as `[id, name]`, or as false."""
    return int(link[0]) if link else None


def to_odoo_time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S}"


def from_odoo_time(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=UTC)
