"""What is wrong with a worker at the moment, each problem with its cause and its cure.

Any part of the service reports here. A problem goes to the log at once. Until it is cleared it also shows
in `/readyz` and in the metric `wearplan_problem`, which raises an alert.
"""

import logging
from typing import NamedTuple

log = logging.getLogger(__name__)

UNAVAILABLE = "unavailable"
"""The code of a component that fails its check."""


class Starting(Exception):
    """A check raises this while its component starts. The worker is not ready, but nothing is wrong."""


class Problem(NamedTuple):
    component: str
    """The entry of `/readyz` that shows it, such as `redis` or `kafka`."""
    code: str
    """A short fixed name, such as `read_only`. It is a metric's label, so it holds no user's text."""
    cause: str
    cure: str
    critical: bool
    """If true `/readyz` answers 503. Otherwise it names the problem and still answers 200."""

    def __str__(self) -> str:
        return f"{self.cause.rstrip('.')}. {self.cure}"


class Unavailable(Exception):
    """What a check raises when it knows the cure."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(f"{cause.rstrip('.')}. {cure}")
        self.cause = cause
        self.cure = cure


class Health:
    def __init__(self) -> None:
        self._problems: dict[tuple[str, str], Problem] = {}

    @property
    def problems(self) -> list[Problem]:
        return list(self._problems.values())

    def report(
        self,
        component: str,
        code: str,
        cause: str,
        cure: str,
        *,
        critical: bool = True,
        expected: bool = False,
    ) -> None:
        """Reporting a problem again updates its text, and logs it again only if the cure has changed."""
        problem = Problem(component, code, cause, cure, critical)
        earlier = self._problems.get((component, code))
        if not earlier or earlier.cure != cure:
            level = logging.INFO if expected else logging.ERROR if critical else logging.WARNING
            log.log(level, "%s: %s", component, problem)
        self._problems[component, code] = problem

    def clear(self, component: str, code: str) -> None:
        """Does nothing if there is no such problem, so it can be called after every success."""
        if self._problems.pop((component, code), None):
            log.info("%s: the problem %s is over", component, code)
