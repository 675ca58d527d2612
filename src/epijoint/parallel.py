"""Independent pieces of work go through joblib: on this machine, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

import joblib

from epijoint.errors import InputError
from epijoint.progress import announce, listening
from epijoint.solvers.threads import serial_blas, using_threads

_CONNECT_SECONDS = 10
_BATCH = 64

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
    calls = [joblib.delayed(_alone)(function, task) for task in tasks]
    announce(stage, 0, len(tasks))
    if _on_cluster.get():
        outcomes = _in_batches(joblib.Parallel(n_jobs=-1), calls)
    elif prefer == "serial" or count < 2:
        outcomes = (_quietly(function, task) for task in tasks)
    else:
        outcomes = _on_this_machine(calls, count, prefer)
    results = []
    for outcome in outcomes:
        results.append(outcome)
        announce(stage, len(results), len(tasks))
    return results


def _on_this_machine(calls: list[Any], count: int, prefer: str) -> Iterator[Any]:
    try:
        pool = joblib.Parallel(n_jobs=count, prefer=prefer, return_as="generator")
    except ValueError:
        # The caller has chosen a back end such as multiprocessing, which cannot pickle closures.
        wrapped = (joblib.wrap_non_picklable_objects(partial(f, *args)) for f, args, _ in calls)
        pool = joblib.Parallel(n_jobs=count)
        return _in_batches(pool, [(call, (), {}) for call in wrapped])
    return pool(calls)


def _in_batches(pool: joblib.Parallel, calls: list[Any]) -> Iterator[Any]:
    """Let progress be counted on a back end that cannot stream its results."""
    for start in range(0, len(calls), _BATCH):
        yield from pool(calls[start : start + _BATCH])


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
            # joblib keeps the work on this machine if it counts only one thread.
            backend = joblib.parallel.get_active_backend()[0]
            threads = backend.effective_n_jobs
            backend.effective_n_jobs = lambda n_jobs: max(threads(n_jobs), 2)
            yield
