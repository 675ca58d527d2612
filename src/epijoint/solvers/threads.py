"""Spread a kernel's territories over the cores.

A kernel writes each territory's row on its own and sums are taken afterwards, in a fixed order,
so the result does not depend on the number of threads.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np
from numba.extending import overload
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
    own = [(library, library.num_threads) for library in _blas() if _per_thread(library)]
    _limit.enter()
    try:
        _set((library, 1) for library, _ in own)
        yield
    finally:
        _set(own)
        _limit.leave()


def _per_thread(library: Any) -> bool:
    kind = library.internal_api
    return kind == "mkl" or (kind == "openblas" and library.threading_layer == "openmp")


def _set(counts: Iterable[tuple[Any, int]]) -> None:
    for library, count in counts:
        library.set_num_threads(count)
        if library.internal_api == "openblas":
            # Otherwise threadpoolctl would ignore the thread that comes to restore the count.
            library.clear_controlling_thread()


class _SharedLimit:
    """For a BLAS with one setting per process: the first caller sets it, the last restores it."""

    def __init__(self) -> None:
        self._callers = 0
        self._before: list[tuple[Any, int]] = []
        self.renew_lock()

    def renew_lock(self) -> None:
        self._lock = threading.Lock()

    def enter(self) -> None:
        with self._lock:
            if not self._callers:
                self._before = [(lib, lib.num_threads) for lib in _blas() if not _per_thread(lib)]
            _set((library, 1) for library, _ in self._before)
            self._callers += 1

    def leave(self) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                _set(self._before)


_limit = _SharedLimit()
if hasattr(os, "register_at_fork"):  # A child could inherit the lock while it is held.
    os.register_at_fork(after_in_child=_limit.renew_lock)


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


@overload(over_rows, jit_options={"forceinline": True}, strict=False)
def _over_rows_in_kernel(function: Any, rows: Any, days: Any, *arguments: Any) -> Any:
    """Within a kernel, the calling thread takes all the rows."""
    return lambda function, rows, days, *arguments: function(rows, *arguments)


def worth_threads(rows: Ints, days: int) -> bool:
    """Return whether `over_rows` would share these rows, given the cores."""
    return rows.size * days >= 2 * _CELLS_PER_THREAD


def in_threads(
    function: Callable[[Any], Any], items: Sequence[Any], cells: int | None = None
) -> list[Any]:
    """Map a function that releases the GIL over a few pieces of work, large or of these `cells`."""
    results: list[Any] = [None] * len(items)

    def work(indices: Ints) -> None:
        for index in indices:
            results[index] = function(items[index])

    small = cells is not None and cells < 2 * _CELLS_PER_THREAD
    over_rows(work, np.arange(len(items)), 0 if small else _CELLS_PER_THREAD)
    return results


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process: a forked child inherits the object but not its threads."""
    return ThreadPoolExecutor(thread_name_prefix="epijoint")


@cache
def _blas() -> list[Any]:
    import scipy.linalg  # noqa: F401  The controller only sees libraries that are loaded.

    return ThreadpoolController().select(user_api="blas").lib_controllers
