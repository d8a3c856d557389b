"""Reads a Redis URL. Besides redis-py's forms, it may list Sentinels or the nodes of a cluster.

redis+sentinel://[USER:PASSWORD@]HOST[:PORT],.../PRIMARY_NAME[/DATABASE]
redis+cluster://[USER:PASSWORD@]HOST[:PORT],...
"""

import os
import re
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from redis.asyncio.connection import parse_url

from wearplan_service.errors import Refusal
from wearplan_service.settings.tls import CA_FILE

Node = tuple[str, int]
"""A host and a port."""

_SEVERAL = re.compile(
    r"(?P<scheme>rediss?)\+(?P<kind>sentinel|cluster)://(?P<login>[^/?#]*@)?(?P<hosts>[^/?#]*)"
    r"(?P<path>[^?#]*)(?P<query>.*)",
    re.DOTALL,
)
_USUAL_PORTS = {"sentinel": 26379, "cluster": 6379}


class Address(NamedTuple):
    options: dict[str, Any]
    """The arguments of a redis-py connection to the primary."""
    nodes: list[Node]
    """The Sentinels or cluster nodes that know where the primary is. Empty if the URL names one server."""
    primary_name: str | None = None
    """What the Sentinels call the primary."""
    sentinel_login: dict[str, str] | None = None


def parse_address(url: str) -> Address:
    if re.match(r"rediss?(\+\w+)?://[^@]*[/?#].*@", url):  # the parser's own message would quote the password
        raise Refusal("Bad Redis address: in its password, write / ? and # as %2F %3F and %23.")
    try:
        several = _SEVERAL.fullmatch(url)
        address = _parse_several(several) if several else Address(dict(parse_url(url)), [])
    except ValueError as error:
        raise Refusal(f"Bad Redis address: {error}") from None
    if url.startswith("rediss") and (ca_file := os.environ.get(CA_FILE)):
        address.options.setdefault("ssl_ca_certs", ca_file)
    return address


def _parse_several(url: re.Match[str]) -> Address:
    nodes = [_node(text, _USUAL_PORTS[url["kind"]]) for text in url["hosts"].split(",")]
    name, database = None, url["path"].strip("/")
    if url["kind"] == "sentinel":
        name, _, database = database.partition("/")
        if not name:
            raise ValueError("name the primary after the Sentinels, as in redis+sentinel://a,b,c/mymaster")
    if database and not database.isdecimal():
        raise ValueError(f"the database must be a number, not {database!r}")
    first = url["hosts"].partition(",")[0]
    options: dict[str, Any] = dict(
        parse_url(f"{url['scheme']}://{url['login'] or ''}{first}/{database}{url['query']}")
    )
    login = {key: options.pop(f"sentinel_{key}", None) for key in ("username", "password")}
    return Address(options, nodes, name and unquote(name), login)


def _node(text: str, usual_port: int) -> Node:
    parts = urlsplit(f"//{text}")
    if not parts.hostname:
        raise ValueError("one of its hosts is empty")
    return parts.hostname, parts.port or usual_port
