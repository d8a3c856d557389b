"""Spreads a command's work on many parts over the machine's cores.

The workers are forked, so that they start at once with the modules and the parts already in memory. That is
safe in a command, and not in the service, whose other threads may hold locks.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

_MOST_WORKERS = 8

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_inherited: list[Callable[[int], Sequence[Any]]] = []  # in a worker, what to do with a chunk's start


def on_all_cores(
    work: Callable[[Sequence[_Item]], Sequence[_Result]], items: Sequence[_Item], chunk: int
) -> Iterator[_Result]:
    """The results of `work` on each chunk of the items, in order. They must be fit to pickle."""

    def from_item(start: int) -> Sequence[_Result]:
        return work(items[start : start + chunk])

    starts = range(0, len(items), chunk)
    pool = _pool(min(_cores(), len(starts), _MOST_WORKERS), from_item)
    try:
        for results in pool.map(_run, starts) if pool else map(from_item, starts):
            yield from results
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)


def _cores() -> int:
    # Other systems cannot fork, or their own libraries do not survive it.
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def _pool(workers: int, from_item: Callable[[int], Sequence[Any]]) -> ProcessPoolExecutor | None:
    if workers < 2:
        return None
    try:
        return ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _begin, (from_item,))
    except (OSError, NotImplementedError):  # some sandboxes have no semaphores
        return None


def _begin(from_item: Callable[[int], Sequence[Any]]) -> None:
    _inherited.append(from_item)
    gc.freeze()  # or the collector would touch, and so copy, all of the parent's memory
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(start: int) -> Sequence[Any]:
    return _inherited[0](start)
