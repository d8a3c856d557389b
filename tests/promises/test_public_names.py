from pathlib import Path

from tests.promises.public_names import public_names

RELEASED = set(Path(__file__).with_name("released.txt").read_text().splitlines())


def test_every_name_of_every_release_is_still_there(serve):
    kinds = {line.split()[0] for line in RELEASED}
    assert kinds == {"library", "command", "setting", "variable", "route", "topic", "message", "metric"}
    assert sorted(RELEASED - public_names(serve().url)) == []
