"""The manual's pages on the library say what the library does."""

import doctest
import re
from pathlib import Path

from wearplan.wording import notices

DOCS = Path(__file__).parents[2] / "docs"


def test_the_examples_run():
    flags = doctest.NORMALIZE_WHITESPACE
    result = doctest.testfile(str(DOCS / "library.md"), False, optionflags=flags, encoding="utf-8")
    assert result.attempted
    assert not result.failed


def test_every_notice_is_listed():
    source = "".join(path.read_text(encoding="utf-8") for path in Path(notices.__file__).parent.glob("*.py"))
    given = re.findall(r'Notice\(\s*"(\w+)"', source)
    section = (DOCS / "decisions.md").read_text(encoding="utf-8").split("## Notices")[1].split("\n## ")[0]
    assert set(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)) == set(given)
