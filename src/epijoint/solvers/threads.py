"""Spread a kernel's territories over the cores.

A kernel writes each territory's row on its own and sums are taken afterwards, in a fixed order,
so the result does not depend on the number of threads.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from epijoint.arrays import Ints

# Below this many cells per thread, waking a thread costs more than it saves.
_CELLS_PER_THREAD = 25_000

_threads: ContextVar[int] = ContextVar("threads", default=1)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let kernels called from this thread use `count` threads."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread, so that it neither fights our threads nor reorders its sums."""
    with _blas().limit(limits=1, user_api="blas"):
        yield


def over_rows(function: Callable[..., Any], rows: Ints, days: int, *arguments: Any) -> None:
    """Call `function(some rows, *arguments)` so that every row is covered once."""
    count = min(_threads.get(), rows.size * days // _CELLS_PER_THREAD)
    if count < 2:
        function(rows, *arguments)
        return
    own, *others = np.array_split(rows, count)
    running = [_pool(os.getpid()).submit(function, part, *arguments) for part in others]
    function(own, *arguments)
    for task in running:
        task.result()


def in_threads(function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
    """Map a function that releases the GIL over a few large pieces of work."""
    results: list[Any] = [None] * len(items)

    def work(indices: Ints) -> None:
        for index in indices:
            results[index] = function(items[index])

    over_rows(work, np.arange(len(items)), _CELLS_PER_THREAD)
    return results


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process: a forked child inherits the object but not its threads."""
    return ThreadPoolExecutor(thread_name_prefix="epijoint")


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  The controller only sees libraries that are loaded.

    return ThreadpoolController()
