"""Lists all that a program can be written against, one name to a line.

To add a release's names to the pinned ones, start its service, and run in its checkout:

    python tests/promises/public_names.py http://127.0.0.1:8000 >> tests/promises/released.txt
    LC_ALL=C sort -u -o tests/promises/released.txt tests/promises/released.txt
"""

import dataclasses
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

import httpx
import typer

import wearplan
from wearplan_service.cli import app
from wearplan_service.settings import Settings

ROOT = Path(wearplan.__file__).parents[2]
_PLAIN = (str, int, float, bool, tuple, type(None))


def public_names(url):
    openapi = httpx.get(f"{url}/openapi.json").raise_for_status().json()
    settings = Settings.model_json_schema()
    return {
        *_library(),
        *_commands(typer.main.get_command(app), "wearplan"),
        *(f"setting {name}" for name in _fields(settings, settings)),
        *_variables(),
        *_routes(openapi),
        *_messages(),
        *_metrics(),
    }


def _library():
    """What `wearplan` exports, and what the modules that the library's page imports from define."""
    manual = (ROOT / "docs/library.md").read_text()
    modules = {*re.findall(r"from wearplan\.(\w+) import", manual)}
    modules |= {"tables"} if "import tables" in manual else set()
    exported = {f"wearplan.{name}": getattr(wearplan, name) for name in wearplan.__all__}
    for module in (importlib.import_module(f"wearplan.{name}") for name in modules):
        for name, value in vars(module).items():
            if not name.startswith("_") and getattr(value, "__module__", None) == module.__name__:
                exported[f"{module.__name__}.{name}"] = value
    for name, value in exported.items():
        yield from _signature(name, value)
        if inspect.isclass(value):
            yield from _members(name, value)


def _members(name, owner):
    fields = [field.name for field in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    for member in {*fields, *vars(owner)}:
        if not member.startswith("_"):
            yield f"library {name}.{member}"
            if inspect.isroutine(method := getattr(owner, member, None)) and callable(method):
                yield from _signature(f"{name}.{member}", method)


def _signature(name, function):
    """A new argument adds lines. It changes one only if it is required, or moves another's place."""
    parameters = list(inspect.signature(function).parameters.values())
    named = [one for one in parameters if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)]
    yield f"library {name} requires ({', '.join(one.name for one in named if one.default is one.empty)})"
    for place, parameter in enumerate(parameters):
        yield f"library {name} takes {parameter.name}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"library {name} takes {parameter.name} in place {place}"
        if isinstance(parameter.default, _PLAIN):
            yield f"library {name} takes {parameter.name} = {parameter.default!r}"


def _commands(command, name):
    yield f"command {name}"
    for parameter in command.params:
        flags = [*parameter.opts, *parameter.secondary_opts]
        yield from (f"command {name} {flag}" for flag in flags if flag.startswith("-"))
    for word, below in getattr(command, "commands", {}).items():
        yield from _commands(below, f"{name} {word}")


def _variables():
    source = "".join(path.read_text() for path in (ROOT / "service").rglob("*.py"))
    return {f"variable {name}" for name in re.findall(r'"(WEARPLAN_[A-Z_]+)"', source)}


def _routes(openapi):
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {path}"
            yield route
            yield from (f"{route} ?{one['name']}" for one in operation.get("parameters", ()))
            bodies = {
                "takes": operation.get("requestBody", {}),
                "gives": operation["responses"].get("200", {}),
            }
            for verb, body in bodies.items():
                schema = body.get("content", {}).get("application/json", {}).get("schema", {})
                yield from (f"{route} {verb} {name}" for name in _fields(schema, openapi, deepest=2))


def _messages():
    for path in (ROOT / "docs/schemas").glob("*.json"):
        document = json.loads(path.read_text())
        if path.stem == "asyncapi":
            yield from (f"topic {one['address']}" for one in document["channels"].values() if one["address"])
        else:
            yield from (f"message {path.stem} {name}" for name in _fields(document, document))


def _metrics():
    """The monitoring tests hold the manual's list to what a running service exports."""
    manual = (ROOT / "docs/monitoring.md").read_text()
    return {f"metric {name}" for name in re.findall(r"`(wearplan_\w+)`", manual)}


def _fields(schema, document, path=(), deepest=6):
    """The dotted name of each field of a JSON Schema, and each word that a field may hold."""
    if not isinstance(schema, dict) or len(path) > deepest:
        return
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        yield from _fields(target, document, path, deepest)
    if path:
        yield ".".join(path)
    words = [*schema.get("enum", ()), *([schema["const"]] if "const" in schema else ())]
    yield from (f"{'.'.join(path)} = {word}" for word in words)
    for name, field in schema.get("properties", {}).items():
        yield from _fields(field, document, (*path, name), deepest)
    inner = [schema.get("items"), schema.get("additionalProperties")]
    for option in [*inner, *schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())]:
        yield from _fields(option, document, path, deepest)


if __name__ == "__main__":
    print(*sorted(public_names(sys.argv[1])), sep="\n")
