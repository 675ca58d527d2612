"""Write files so that an interruption loses nothing.

A result is several files, in a folder that may hold others, so no single rename can replace it.
The earlier result is first linked into a hidden subfolder, which is the one that counts for as
long as it exists. Removing it, by a rename, commits the new result.
"""

import glob
import os
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from epijoint.errors import InputError, listing
from epijoint.storage.locking import LOCK, T, between_saves, saving
from epijoint.storage.schema import ESTIMATES, FILES, LONG, NEWER_TABLES, RUN, TABLES, Files, decode

_EARLIER, _SCRATCH = ".epijoint-earlier", ".epijoint-scratch"
# Windows cannot replace a file while a reader has it open.
_READERS_SECONDS = 10 if os.name == "nt" else 0
_MARKUP = (".html", ".htm", ".svg", ".graphml", ".xml")


def read_folder(directory: str | os.PathLike[str], kind: type[T]) -> T:
    """Return the folder's result as this dataclass: during a save, the earlier or the new one."""
    root = as_path(directory)
    return between_saves(root, lambda: decode(_whole(root), str(directory), kind))


@contextmanager
def held(directory: str | os.PathLike[str], kind: type[T]) -> Iterator[T]:
    """Yield the folder's result, and keep saves out until the block ends."""
    root = as_path(directory)
    # A folder without a result is refused below, and gets no lock file.
    with saving(root) if os.path.isfile(_whole(root) / RUN) else nullcontext():
        yield decode(_whole(root), str(directory), kind)


def _whole(root: Path) -> Path:
    return root / _EARLIER if os.path.isdir(root / _EARLIER) else root


def check_destination(directory: str | os.PathLike[str]) -> None:
    """Refuse a folder that cannot be written, or where someone else's file would be replaced."""
    root = as_path(directory)
    check_folder(root)
    with _explained(root):
        between_saves(root, lambda: _check_owned(root))


def check_folder(directory: Path | None) -> None:
    """Fail now, and not after the long part, if a folder is wanted and cannot be written."""
    if directory is None:
        return
    with _explained(root := as_path(directory)):
        existing = next(path for path in (root, *root.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, not a folder. Choose another place.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"The folder {existing} is not writable. Choose another place.")


def check_file(path: str | os.PathLike[str]) -> None:
    """Refuse a file that cannot be written, or that is one of a result's tables."""
    target = as_path(path)
    check_folder(target.parent)
    with _explained(target):
        if target.name.lower() in TABLES and _run(target.parent):
            raise InputError(
                f"The result in {target.parent} needs the name {target.name}. Choose another."
            )


def check_inputs_kept(outputs: Iterable[Path | None], inputs: Iterable[object]) -> None:
    """Refuse to write over a file that is read, under whatever name or link."""
    read = [os.path.expanduser(path) for path in inputs if isinstance(path, str | os.PathLike)]
    for output in (as_path(path) for path in outputs if path and as_path(path).is_file()):
        if any(os.path.isfile(path) and output.samefile(path) for path in read):
            raise InputError(
                f"{output} is an input, and writing would overwrite it. Choose another place "
                "for the output, or move the input."
            )


def first_bytes(path: Path) -> bytes:
    """Return enough of a file to tell its kind; nothing if there is no such file."""
    if not os.path.isfile(path):
        return b""
    with _explained(path), path.open("rb") as file:
        return file.read(1000).strip()


def _check_owned(root: Path) -> None:
    if (root / _EARLIER).is_dir():
        return
    run = _run(root)
    foreign: Iterable[str] = FILES
    if '"checksums"' in run and run.rstrip().endswith("}"):
        foreign = [name for name in NEWER_TABLES if f'"{name}"' not in run]
    elif run or (
        _has_our_columns(root / "r.csv") and any((root / n).exists() for n in (RUN, LOCK))
    ):
        # A damaged run.json no longer lists the result's files.
        foreign = [name for name in NEWER_TABLES if not _has_our_columns(root / name)]
    if taken := [name for name in foreign if (root / name).exists()]:
        raise InputError(
            f"{root} holds {listing(taken)}, which is no part of an epijoint result, and saving "
            "would replace that. Move it away, or choose another folder."
        )


def _has_our_columns(path: Path) -> bool:
    first = ESTIMATES if path.stem == "r" else [path.stem]
    columns = LONG.get(path.stem, ("date", "territory", *first))
    return first_bytes(path).startswith(",".join(columns).encode())


def _run(root: Path) -> str:
    """Return the text of the folder's run.json; "" unless epijoint wrote it."""
    try:
        text = (root / RUN).read_text("utf-8", "replace")
    except (FileNotFoundError, IsADirectoryError):
        return ""
    return text if '"epijoint_version"' in text else ""


def write_folder(directory: str | os.PathLike[str], files: Files) -> Path:
    """Replace the result in a folder by these files, and leave all other files alone."""
    root = as_path(directory)
    with _explained(root):
        root.mkdir(parents=True, exist_ok=True)
        with saving(root):
            _replace_result(root, files)
            _remove_parts(root, FILES)
    return root


def write_file(path: str | os.PathLike[str], text: str) -> Path:
    """Replace one file in a single step."""
    target = as_path(path)
    other_kind = text.startswith("<") and first_bytes(target)[:1] not in b"<"
    if other_kind and target.suffix.lower() not in _MARKUP:
        raise InputError(
            f"{target} is another kind of file, and writing would overwrite it. "
            "Choose another name."
        )
    scratch = target.parent / f".{target.name}.{uuid.uuid4().hex[:8]}.part"
    with _explained(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            _write(scratch, [text.encode()])
            _move(scratch, target)
        except FileNotFoundError:
            # Unless another writer has just finished, whose file then counts as the later one.
            if not target.exists():
                raise
        finally:
            scratch.unlink(missing_ok=True)
        _remove_parts(target.parent, [target.name])
    return target


def _remove_parts(root: Path, names: Iterable[str]) -> None:
    """Clear away what killed writers of these files have left."""
    for name in names:
        for part in root.glob(f".{glob.escape(name)}.{'[0-9a-f]' * 8}.part"):
            with suppress(OSError):
                part.unlink()


def _move(source: Path, target: Path) -> None:
    deadline = time.monotonic() + _READERS_SECONDS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(0.05)
    return os.replace(source, target)


def as_path(given: object) -> Path:
    """Accept a path, and expand its ~."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"A path is needed here, not a {type(given).__name__}.")
    return Path(os.path.expanduser(given))


def _replace_result(root: Path, files: Files) -> None:
    scratch, earlier = root / _SCRATCH, root / _EARLIER
    shutil.rmtree(scratch, ignore_errors=True)
    (scratch / _EARLIER).mkdir(parents=True)
    try:
        for name, blocks in files:
            _write(scratch / name, blocks)
        if not earlier.is_dir():
            _link_result(root, scratch / _EARLIER)
            _move(scratch / _EARLIER, earlier)
        _install(scratch, root)
    except BaseException:
        with suppress(OSError):
            _roll_back(root)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _install(source: Path, root: Path) -> None:
    """Move a result's files into place, and commit."""
    for name in FILES:
        if (source / name).exists():
            _move(source / name, root / name)
        else:
            (root / name).unlink(missing_ok=True)
    _move(root / _EARLIER, source / "replaced")


def _roll_back(root: Path) -> None:
    if (root / _EARLIER).is_dir():
        restored = root / _SCRATCH / "restored"
        restored.mkdir()
        _link_result(root / _EARLIER, restored)
        _install(restored, root)


def _link_result(source: Path, target: Path) -> None:
    for name in FILES:
        if (source / name).is_file():
            try:
                os.link(source / name, target / name)
            except OSError:  # Some file systems have no hard links.
                shutil.copy2(source / name, target / name)


def _write(path: Path, blocks: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(blocks)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        name = Path(error.filename2 or error.filename or "").name
        file = path / name if name in FILES and name != path.name else path
        advice = "Choose another place."
        if isinstance(error, PermissionError) and os.path.isfile(file):
            advice = "If it is open in Excel or another program, close it and try again."
        raise InputError(f"Could not write {file}: {error.strerror or error}. {advice}") from error
