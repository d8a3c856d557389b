"""A doubt about how to read a file, with its possible answers. The page shows these as buttons."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from wearplan_service.errors import Refusal


class Question(NamedTuple):
    text: str
    """Speaks of the file's columns and cells, and never of the settings."""
    choices: Mapping[str, str] = {}
    """Each answer in words, such as "it names the part", with the lines of `[files]` that give it."""

    def __str__(self) -> str:
        settings = {label: lines.replace("\n", "` and `") for label, lines in self.choices.items()}
        return " ".join([self.text, *(f"If {label}, set `{lines}`." for label, lines in settings.items())])


class Unclear(Refusal):
    """The sheet cannot be read until a question is answered."""

    def __init__(self, text: str, choices: Mapping[str, str] = {}, message: str = "") -> None:
        """`message` is for a terminal, where the choices are too many to list."""
        self.question = Question(text, choices)
        super().__init__(message or str(self.question))


def toml(*values: str) -> str:
    """One string, or the items of a list, as the settings spell them."""
    spelled = (json.dumps(value.encode(errors="replace").decode(), ensure_ascii=False) for value in values)
    return ", ".join(spelled).replace("\x7f", "\\u007f")


def column_is(field: str, header: str) -> str:
    return f"columns.{field} = {toml(header)}"


def does_not_matter(header: str) -> dict[str, str]:
    """The choice that ends all questions about a column."""
    return {"it does not matter": f"unused = [{toml(header)}]"}
