"""Works out when a job was done and when its unit failed, where a system's own dates mislead.

Odoo sets a request's `close_date` to today on every move to a done stage, and on an import that lacks one.
A copy of a request keeps the `request_date` of its original.
"""

from collections.abc import Iterable
from datetime import date, datetime, tzinfo

from wearplan_service.connectors.history import LONGEST_USUAL_WAIT, Work
from wearplan_service.times import to_seconds

FirstClosed = dict[tuple[str | None, ...], date]
"""When the first of some like requests was closed, by their request date and what else they share."""

_FINISHED = ("done", None)  # a done stage whose name says nothing has no progress


def with_known_completion(new: Work, old: Work | None) -> Work:
    """A row as it was just read, with what its earlier state tells of when it was really completed."""
    if old is None or new.progress not in _FINISHED:
        return new
    known = new.completed  # it was seen being completed, or a person has corrected the date
    if old.progress in _FINISHED and old.completed and new.completed:
        if new.completed == old.completed:
            known = old.known_completion
        elif new.status != old.status and new.completed > old.completed:
            known = old.known_completion or (None if old.likelier_completion else old.completed)
    return new.model_copy(update={"known_completion": known})


class JobDates:
    """Dates jobs. It tells a copy from a new request by those of the same date that were closed before."""

    def __init__(self, jobs: Iterable[Work], planned_type: str, by_title: FirstClosed) -> None:
        """`jobs` are all those of some equipment. `by_title` is for all equipment, and is added to."""
        self._by_title = by_title
        self._by_equipment: FirstClosed = {}
        self._by_both: FirstClosed = {}
        self._planned: set[tuple[str | None, ...]] = set()
        for job in jobs:
            if job.type in ("preventive", planned_type):
                self._planned.add((job.reported, job.equipment, job.title))
            if job.reported and job.progress == "done" and (closed := _closed(job)):
                self._add(job, closed)

    def _add(self, job: Work, closed: date) -> None:
        created = date.fromisoformat(job.created) if job.created else None
        if created and job.likelier_completion:  # its close date may be far too late
            closed = min(closed, created + LONGEST_USUAL_WAIT)
        _keep_first(self._by_equipment, (job.reported, job.equipment), closed)
        _keep_first(self._by_both, (job.reported, job.equipment, job.title), closed)
        if created:  # a campaign, or an import, makes the same request for much equipment at once
            _keep_first(self._by_title, (job.reported, job.title), max(closed, created))

    def done_at(self, job: Work) -> str | None:
        """When the job was completed, as far as can be told."""
        if job.known_completion or not (job.likelier_completion and job.completed):
            return job.known_completion or job.completed
        likelier = date.fromisoformat(job.likelier_completion)
        if self.is_copy(job):  # its request date says nothing of when the work was done
            likelier = max(likelier, _entered(job) or likelier)
        is_far_earlier = likelier + LONGEST_USUAL_WAIT < date.fromisoformat(job.completed)
        return likelier.isoformat() if is_far_earlier else job.completed

    def failure_time(self, job: Work, zone: tzinfo) -> datetime | None:
        """When the unit failed, if the job was a failure. None if nothing earlier than its end is known."""
        # A copy of a recurring job keeps the first one's date, even if it is then made corrective.
        if not (job.reported and job.type) or (job.reported, job.equipment, job.title) in self._planned:
            return None
        reported = job.reported
        if self.is_copy(job):
            if not (entered := _entered(job)):
                return None
            reported = entered.isoformat()
        failed, done = datetime.fromisoformat(reported), self.done_at(job)
        if done and to_seconds(failed, zone) >= to_seconds(datetime.fromisoformat(done), zone):
            return None  # it was entered afterwards
        return failed

    def is_copy(self, job: Work) -> bool:
        if not job.reported or job.progress != "done" or not (closed := _closed(job)):
            return False
        on_equipment = self._by_equipment[job.reported, job.equipment]
        if entered := _entered(job):
            return min(on_equipment, self._by_title[job.reported, job.title]) < entered
        # An imported history does not show when each was entered, and two jobs can be asked for on one day.
        same_job = self._by_both[job.reported, job.equipment, job.title]
        return same_job < closed or on_equipment + LONGEST_USUAL_WAIT < closed


def _keep_first(first_closed: FirstClosed, alike: tuple[str | None, ...], closed: date) -> None:
    first_closed[alike] = min(closed, first_closed.get(alike, closed))


def _closed(job: Work) -> date | None:
    closed = job.known_completion or job.completed
    return datetime.fromisoformat(closed).date() if closed else None


def _entered(job: Work) -> date | None:
    """The day on which the request was made, unless it was made only after the work."""
    created, closed = job.created and date.fromisoformat(job.created), _closed(job)
    return created if created and closed and created <= closed else None
