"""Independent pieces of work go through joblib: on this machine, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import joblib

from epijoint.errors import InputError
from epijoint.progress import announce, listening
from epijoint.solvers.threads import serial_blas, using_threads

_CONNECT_SECONDS = 10

_workers: ContextVar[int] = ContextVar("workers", default=0)
_on_cluster: ContextVar[bool] = ContextVar("on_cluster", default=False)


@contextmanager
def resources(workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Use this many cores, or this Dask scheduler. None keeps the enclosing choice, if any."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(
            f"The number of workers must be a whole number from 1 up, not {workers!r}."
        )
    count = workers or _workers.get() or joblib.cpu_count()
    with _set(_workers, count), using_threads(count), serial_blas():
        if scheduler is None:
            yield
        else:
            with _cluster(scheduler), _set(_on_cluster, True):
                yield


def run_all(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], stage: str, prefer: str
) -> list[Any]:
    """Return `function(*task)` for each task, in order, announcing progress as `stage`.

    `prefer` is "threads" for work that is mostly inside kernels, "processes" for long work that
    is mostly Python, and "serial" for work too small to share. A cluster takes all three.
    """
    count = min(_workers.get() or joblib.cpu_count(), len(tasks))
    announce(stage, 0, len(tasks))
    if _on_cluster.get():
        # joblib's Dask back end cannot stream results, so progress is counted batch by batch.
        batches = [tasks[start : start + 64] for start in range(0, len(tasks), 64)]
        outcomes: Any = (
            outcome
            for batch in batches
            for outcome in joblib.Parallel(n_jobs=-1)(_calls(function, batch))
        )
    elif prefer == "serial" or count < 2:
        outcomes = (_quietly(function, task) for task in tasks)
    else:
        pool = joblib.Parallel(n_jobs=count, prefer=prefer, return_as="generator")
        outcomes = pool(_calls(function, tasks))
    results = []
    for outcome in outcomes:
        results.append(outcome)
        announce(stage, len(results), len(tasks))
    return results


def _calls(function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> list[Any]:
    return [joblib.delayed(_alone)(function, task) for task in tasks]


def _alone(function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    """The other cores have tasks of their own, so this one keeps to a single thread."""
    with _set(_on_cluster, False), resources(1):
        return _quietly(function, task)


def _quietly(function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    with listening(None):
        return function(*task)


@contextmanager
def _set(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is the extra 'dask'. In epijoint's folder, run: "
            'pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Could not reach a Dask scheduler at {address}. Check that it runs and that the "
            "address reads like tcp://host:8786, or leave it out to work on this machine."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {address} has no workers. Start one with "
                f"`dask worker {address}`."
            ) from None
        with joblib.parallel_config(backend="dask", client=client):
            yield
