"""Finds the import that a file replaces, and whether the file covers all time or a moving window."""

from collections.abc import Callable, Sequence
from datetime import datetime, time

from wearplan_service.errors import Refusal
from wearplan_service.intake.comparison import compare
from wearplan_service.intake.contents import Contents, ReadFile
from wearplan_service.intake.preview import strays
from wearplan_service.intake.series import Series
from wearplan_service.messages.events import Event
from wearplan_service.messages.imports import Import, Proposal
from wearplan_service.settings import Settings
from wearplan_service.store.state.imports import StoredImport
from wearplan_service.times import to_moment

_ALIKE = 0.7  # the share of their headers that two exports of one report have in common
_MOST_TRIED = 10
_FEW_DELETED = 0.02  # of an export's rows: if more of its first rows are gone, the window has moved


def header_names(*sheets: Sequence[str]) -> set[str]:
    return {header.strip().casefold() for sheet in sheets for header in sheet} - {""}


def are_alike(first: set[str], second: set[str]) -> bool:
    return len(first & second) >= _ALIKE * max(len(first), len(second), 1)


def to_replace(file: Import, asked: str | None, listed: Sequence[Import]) -> str | None:
    """The id that `replaces` stands for. Raises `Refusal` unless that import is stored."""
    if asked == "last":
        headers = header_names(file.headers)
        stored = [(one, header_names(one.headers)) for one in listed if one.state == "stored"]
        same = next((one.id for one, names in stored if names == headers), None)
        if not same and (like := next((one for one, names in stored if are_alike(names, headers)), None)):
            raise Refusal(
                f"No stored import has the same headers as {file.name}. "
                f"If it replaces {like.name}, whose headers are much the same, give the id {like.id}."
            )
        return same
    if asked and (state := next((one.state for one in listed if one.id == asked), None)) != "stored":
        why = f"It is {state}" if state else "There is no such import"
        raise Refusal(f"The import {asked[:40]!r} cannot be replaced. {why}; `wearplan imports` lists them.")
    return asked


def proposal(
    file: ReadFile, series: Series, contents_of: Callable[[StoredImport], Contents], settings: Settings
) -> Proposal | None:
    headers, by_id = header_names(file.head.headers), {head.id: head for head in series.heads}
    candidates = [
        by_id[one.id]
        for one in series.listed()
        if one.state == "stored" and are_alike(header_names(one.headers), headers)
    ]
    jobs = _jobs(file.contents)
    start = to_moment(jobs[0].time).astimezone(settings.timezone) if jobs else None
    first = start and datetime.combine(start.date(), time(), settings.timezone)
    for head in candidates[:_MOST_TRIED]:
        old = contents_of(head)
        if not _is_newer_export(file.contents, old, same_name=head.name == file.head.name):
            continue
        old_jobs, link = _jobs(old), series.predecessor(head)
        while link and series.ends[link.id] > float("-inf"):
            old_jobs += _jobs(contents_of(link).before(series.ends[link.id]))
            link = series.predecessor(link)
        ids = {event.id for event in file.contents.events}
        earlier = sum(job.time < first.timestamp() and job.id not in ids for job in old_jobs) if first else 0
        is_window = earlier > max(1, min(_FEW_DELETED * len(old_jobs), 20))
        return Proposal(replaces=head.id, since=first if is_window else None, first=first, earlier=earlier)
    return None


def _is_newer_export(new: Contents, old: Contents, *, same_name: bool) -> bool:
    """Whether it has most of the old one's rows since its own start, or else its name and assets."""
    new_jobs, old_jobs = _jobs(new), _jobs(old)
    if not new_jobs or not old_jobs:
        parts = {part.casefold() for part in old.terms}
        return same_name or _has_most({part.casefold() for part in new.terms}, parts)
    shared = {job.id for job in old_jobs if job.time >= new_jobs[0].time}
    comparison = compare(new, {job.id: job for job in old_jobs})
    changes = (*comparison.reread, *comparison.changed)
    kept = {*comparison.repeated}.union(
        old.id for old, given in changes if given and given[0].position.asset == old.position.asset
    )
    assets = [{job.position.asset for job in jobs} for jobs in (new_jobs, old_jobs)]
    overlaps = bool(shared) and new_jobs[-1].time >= old_jobs[0].time
    return _has_most(kept, shared) or (same_name and overlaps and _has_most(*assets))


def _has_most(names: set[str], of: set[str]) -> bool:
    return 2 * len(names & of) >= max(len(of), 1)


def _jobs(contents: Contents) -> list[Event]:
    """Each row's own event in order of time, but for stray dates."""
    events = [row[0] for sheet in contents.sheets for row in sheet.rows]
    return sorted(set(events) - set(strays(events)), key=lambda event: event.time)
