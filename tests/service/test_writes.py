"""Every write goes through `Store.run`, which fences it, counts it and waits for the replicas."""

import ast
import re

from tests.harness import ROOT

SOURCE = ROOT / "service" / "wearplan_service"
CLIENT = re.compile(r"(\w+\.)*_?(redis|pipe)\b")
SCRIPTS = {"eval", "evalsha", "fcall", "register_script"}


def direct_commands(source):
    """Each command that this code sends through redis-py, with its line."""
    for node in ast.walk(ast.parse(source)):
        is_method = isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
        if is_method and CLIENT.match(ast.unparse(node.func.value)):
            name = node.args[0].value.lower() if node.func.attr == "execute_command" else node.func.attr
            yield {"delete": "del"}.get(name, name), node.lineno


def test_the_search_finds_commands_however_they_are_sent():
    source = "self._store.redis.delete(a)\npipe.hget(a).hset(a)\nredis.execute_command('SET')\nlog.append(a)"
    assert sorted(direct_commands(source)) == [("del", 1), ("hget", 2), ("hset", 2), ("set", 3)]


def test_no_code_writes_past_the_store(valkey):
    writes = SCRIPTS | set(valkey.client.acl_cat("write"))
    assert "hset" in writes
    found = [
        f"{path.relative_to(SOURCE)}:{line} {command}"
        for path in SOURCE.rglob("*.py")
        for command, line in direct_commands(path.read_text())
        if command in writes
    ]
    assert found == []
