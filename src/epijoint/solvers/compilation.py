"""How the kernels are compiled and cached."""

import ctypes
import functools
import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from llvmlite import binding
from numba.core import caching, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

# Reordering lets sums vectorise. NaN and infinity keep their meaning, so a breakdown shows.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
_libraries: dict[str, Any] = {}


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, and cache beside the source or else in the user's cache folder."""
    compiled: Any = numba.njit(**_OPTIONS | options)(function)
    with suppress(RuntimeError, OSError):  # Neither place is writable.
        # This is all that `cache=True` does, but with a cache that may fail.
        compiled._cache = _FunctionCache(function)
    return compiled


def step(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small part of a kernel that allocates nothing, and so counts no references."""
    return kernel(function, _nrt=False, forceinline=True)


@global_compiler_lock
def assembled(function: Callable[..., Any], lines: list[str]) -> Callable[[int], None]:
    """Compile the LLVM code that tracing a function gave. It takes the address of a table."""
    body, context = "\n".join(lines), cpu_target.target_context
    name = f"{function.__name__}_{hashlib.sha256(body.encode()).hexdigest()[:20]}"
    if name not in _libraries:
        cache: Any = caching.NullCache()
        with suppress(RuntimeError, OSError):
            cache = _library_cache(name)(function)
        if (library := cache.load_overload((), context)) is None:
            _notice.give()
            library = context.codegen().create_library(name)
            library.enable_object_caching()
            module = binding.parse_assembly(
                f"define void @{name}(i64 %table) nounwind {{\n{body}\nret void\n}}"
            )
            library.add_llvm_module(module)
            library.finalize()
            cache.save_overload((), library)
        _libraries[name] = library
    return ctypes.CFUNCTYPE(None, ctypes.c_int64)(_libraries[name].get_pointer_to_function(name))


@functools.cache
def _library_cache(name: str) -> type:
    """Numba lets a name be registered only once."""
    return type(name, (_OptionalCache, caching.make_library_cache(name)), {})


class _OptionalCache(caching.Cache):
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


class _FunctionCache(_OptionalCache, caching.FunctionCache):
    pass


class _Notice(event.Listener):
    """Explains the pause, the first time one of our kernels misses the cache."""

    given = False

    def give(self) -> None:
        if not self.given:
            self.given = True
            logging.getLogger("epijoint").warning(
                "Compiling the solvers for this machine. This takes up to half a minute, once for "
                "each kind of model."
            )

    def on_start(self, event: event.Event) -> None:
        if event.data["dispatcher"].__module__.startswith("epijoint."):
            self.give()

    def on_end(self, event: event.Event) -> None:
        pass


_notice = _Notice()
event.register("numba:compile", _notice)
