"""The readings, imports and undos that go through the fault harness beside its events."""

import time
from contextlib import suppress
from itertools import count

import httpx
from pydantic_core import to_json

from tests.harness import day, event, eventually

SETTINGS = "[parts.pad]\nlook_ahead = 300\nsignals.thickness.limit = 3\n"

_TRUCKS = [f"truck-{number}" for number in range(20)]
_WATCHED = 200  # days
_PATIENCE = 600  # seconds


class Supplies:
    """Pads are read by message and by file. Liners are known only from files of jobs."""

    def __init__(self, site, workers, draw, today, size):
        self.site, self.workers, self.draw, self.start = site, workers, draw, today - _WATCHED
        self.fitted = [event("installed", self.start, truck, "pad", id=truck) for truck in _TRUCKS]
        self.readings = [self._reading() for _ in range(size)]
        self.standing = {}
        """The text of each file that should count, by name."""
        self.undone = set()
        self._numbers = count(1)

    def stream(self, readings):
        """Returns once all are acknowledged. A fifth are repeated, and a tenth go in over HTTP."""
        readings = readings + readings[::5]
        for start in range(0, len(readings), 500):
            some = readings[start : start + 500]
            eventually(lambda s=some: self._request("POST", "/v1/readings", to_json(s[:50])), _PATIENCE)
            self.site.produce(some[50:], topic="readings")

    def import_and_undo(self):
        """One file of each kind stays, and one is undone."""
        for make in self.jobs_file, self.readings_file:
            self.store(*make(100))
            self.undo(self.store(*make(100)))

    def jobs_file(self, rows):
        number = next(self._numbers)
        jobs = (
            f"liner-{number}-{row // 10},liner,{'failed' if row % 10 else 'installed'},"
            f"{day(self.start - 1000 + 100 * (row % 10) + self.draw.uniform(0, 90))}\n"
            for row in range(rows)
        )
        return f"jobs-{number}.csv", "asset,part,type,time\n" + "".join(jobs)

    def readings_file(self, rows):
        """These read half a millimetre thin, so that any which wrongly count will show."""
        read = (self._reading() for _ in range(rows))
        lines = (f"{one['asset']},{one['time']},{one['values']['thickness'] - 0.5:.2f}\n" for one in read)
        return f"readings-{next(self._numbers)}.csv", "asset,time,thickness\n" + "".join(lines)

    def store(self, name, text):
        eventually(lambda: self._request("POST", f"/v1/files?name={name}", text), _PATIENCE)
        self.standing[name] = text
        return name

    def undo(self, name):
        """A file that was sent again after a time-out may have made two imports."""

        def is_undone():
            found = [one for one in self.imports() or () if one["name"] == name]
            for one in found:
                if one["state"] != "undone":
                    self._request("DELETE", f"/v1/imports/{one['id']}")
            return found and all(one["state"] == "undone" for one in found)

        eventually(is_undone, _PATIENCE)
        self.undone.add(name)
        del self.standing[name]

    def imports(self):
        """None while the store is away."""
        answer = self._request("GET", "/v1/imports")
        return answer.json()["imports"] if answer else None

    def finished(self, name):
        """The import's state, once some worker has finished what a killed one began."""

        def state():
            time.sleep(0.5)
            states = {one["state"] for one in self.imports() or () if one["name"] == name}
            return states and "unfinished" not in states and states

        return eventually(state, _PATIENCE)

    def files(self):
        """All that should count, for `wearplan plan`."""
        rows = (f"{one['asset']},{one['time']},{one['values']['thickness']}\n" for one in self.readings)
        texts = self.standing | {"streamed.csv": "asset,time,thickness\n" + "".join(rows)}
        for name, text in texts.items():
            (self.site.folder / name).write_text(text)
        return [self.site.folder / name for name in texts]

    def check_imports(self):
        states = {(one["name"], one["state"]) for one in self.imports()}
        assert states == {(name, "stored") for name in self.standing} | {
            (name, "undone") for name in self.undone
        }

    def check_dates(self, planned):
        """Every pad's life left is just what its readings give on files."""

        def by_asset(rows):
            return {row["asset"]: (row["life_left"], row["due_at"]) for row in rows if row["part"] == "pad"}

        def agrees():
            answer = self._request("GET", "/v1/positions?part=pad")
            return answer and by_asset(answer.json()["positions"]) == by_asset(planned)

        assert {row["basis"] for row in planned if row["part"] == "pad"} == {"limit"}
        eventually(agrees, _PATIENCE)

    def _reading(self):
        truck, age = self.draw.randrange(len(_TRUCKS)), round(self.draw.uniform(1, _WATCHED), 4)
        thickness = round(14 - (0.02 + 0.001 * truck) * age + self.draw.gauss(0, 0.1), 2)
        return {"asset": _TRUCKS[truck], "time": day(self.start + age), "values": {"thickness": thickness}}

    def _request(self, method, route, body=None):
        with suppress(httpx.TransportError):
            answer = self.workers[-1].http.request(method, route, content=body)
            return answer if answer.is_success else None
        return None
