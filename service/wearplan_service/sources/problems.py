"""Reports what is wrong with a source, with its cure, to the log, `/readyz` and the metrics."""

from wearplan_service.connectors.errors import KeyRejected, Refused, Unavailable
from wearplan_service.health import Health
from wearplan_service.settings.sources import SourceSettings
from wearplan_service.sources import metrics
from wearplan_service.sources.copy import ManyDeleted
from wearplan_service.sources.events import SourceEvents


class BadMapping(Exception):
    """The rows cannot be read at all by the source's mapping."""


_FAILURES: dict[type[Exception], tuple[str, str]] = {
    KeyRejected: (
        "key_rejected",
        "Make a new key. Restart the service with it, or write it to the file that {variable}_FILE names.",
    ),
    ManyDeleted: (
        "many_deleted",
        "Check the rights of the key's user. If the rows were really deleted, set max_deleted = 1.",
    ),
    Refused: ("refused", "Check the source's settings, and the rights of the key's user."),
    Unavailable: ("unavailable", "Check its url, and that it is running. Pulling goes on by itself."),
    BadMapping: ("bad_mapping", "Correct the source's mapping. {check} tries it."),
}


class Problems:
    """None of them makes a worker unready: it still takes events and gives advice."""

    def __init__(self, health: Health, options: SourceSettings) -> None:
        self._health, self._options = health, options
        self._component = f"source {options.name}"
        self._check = f"`wearplan check --source {options.name}`"

    def poll_failed(self, fault: Exception) -> None:
        code, cure = next(found for kind, found in _FAILURES.items() if isinstance(fault, kind))
        metrics.ERRORS.labels(self._options.name, code).inc()
        self._clear(*(other for other, _ in _FAILURES.values() if other != code))
        cure = cure.format(variable=self._options.secret_env, check=self._check)
        self._report(code, f"Cannot pull from {self._options.name}: {str(fault).rstrip('.')}.", cure)

    def poll_succeeded(self) -> None:
        self._clear(*(code for code, _ in _FAILURES.values()))

    def stock_failed(self, fault: Exception) -> None:
        metrics.ERRORS.labels(self._options.name, "stock").inc()
        cause = f"Cannot read the stock from {self._options.name}: {str(fault).rstrip('.')}."
        self._report("stock", cause, "Let the key's user read it, or set stock = false.")

    def stock_succeeded(self) -> None:
        self._clear("stock")

    def rows_read(self, pulled: SourceEvents, *, has_equipment: bool, holding_orders: bool) -> None:
        name = self._options.name
        if pulled.refusals:
            held = " No work order is raised until fewer are." if holding_orders else ""
            cause = f"Some rows of {name} cannot be used: {' '.join(pulled.refusals)}{held}"
            cure = f"{self._check} lists them. Correct them or the mapping, or set allow_refused."
            self._report("refused_rows", cause, cure)
        else:
            self._clear("refused_rows")
        if has_equipment:
            self._clear("no_equipment")
        else:
            self._report(
                "no_equipment", f"{name} shows no equipment.", "Check that the key's user may see it."
            )

    def clear_all(self) -> None:
        self._clear(*metrics.CAUSES, "refused_rows", "no_equipment")

    def _report(self, code: str, cause: str, cure: str) -> None:
        self._health.report(self._component, code, cause, cure, critical=False)

    def _clear(self, *codes: str) -> None:
        for code in codes:
            self._health.clear(self._component, code)
