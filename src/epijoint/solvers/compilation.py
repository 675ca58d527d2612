"""How the Numba kernels are compiled and cached."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Reordering lets sums vectorise. NaN and infinity keep their meaning, so a breakdown shows.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache beside the source or else in the user's cache folder."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither place is writable.
        return numba.njit(**_OPTIONS)(function)


class _Notice(event.Listener):
    """Explains the pause, the first time one of our kernels misses the cache."""

    given = False

    def on_start(self, event: event.Event) -> None:
        if not self.given and event.data["dispatcher"].__module__.startswith("epijoint."):
            self.given = True
            logging.getLogger("epijoint").warning(
                "Compiling the solvers for this machine. This takes a few seconds, once."
            )

    def on_end(self, event: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())
