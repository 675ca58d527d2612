"""How the Numba kernels are compiled and cached."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import caching, event

# Reordering lets sums vectorise. NaN and infinity keep their meaning, so a breakdown shows.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, and cache beside the source or else in the user's cache folder."""
    compiled: Any = numba.njit(**_OPTIONS | options)(function)
    with suppress(RuntimeError, OSError):  # Neither place is writable.
        # This is all that `cache=True` does, but with a cache that may fail.
        compiled._cache = _OptionalCache(function)
    return compiled


def exact(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that rounds alike on every processor."""
    return kernel(function, fastmath=False)


def step(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small part of a kernel that allocates nothing, and so counts no references."""
    return kernel(function, _nrt=False, forceinline=True)


class _OptionalCache(caching.FunctionCache):
    """A cache only saves time, so a damaged or full one means compiling, never an error."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # Numba writes the index first, which may now point to the code of an older source.
            with suppress(OSError):
                self.flush()


class _Notice(event.Listener):
    """Explains the pause, the first time one of our kernels misses the cache."""

    given = False

    def on_start(self, event: event.Event) -> None:
        if not self.given and event.data["dispatcher"].__module__.startswith("epijoint."):
            self.given = True
            logging.getLogger("epijoint").warning(
                "Compiling the solvers for this machine. This takes up to half a minute, once."
            )

    def on_end(self, event: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())
