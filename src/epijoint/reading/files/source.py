"""Get the bytes of a path, an address, an open file or standard input."""

import bz2
import gzip
import http.client
import io
import lzma
import math
import os
import re
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

from epijoint.errors import InputError, listing
from epijoint.reading import limits
from epijoint.reading.files.formats import parse
from epijoint.reading.files.workbooks import read_workbook
from epijoint.reading.grid import Grid
from epijoint.version import __version__

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

_CHUNK = 2**20
#: More than this is held only once the whole is known to unpack within the limit.
_HELD_ON_TRUST = 2**27
_COMPRESSIONS: tuple[tuple[bytes, Any], ...] = (
    (b"\x1f\x8b", gzip.open),
    (b"BZh.1AY&SY", bz2.open),
    (b"\xfd7zXZ", lzma.open),
)
# A server that keeps trickling never trips the socket's timeout, so the whole has one too.
_TIMEOUTS_PER_DOWNLOAD = 20


class Received(io.BytesIO):
    """A source's content, kept so that an address or a pipe need not be asked again."""

    #: The encoding that a server named.
    charset: str | None = None


def read_grids(
    source: Source, notes: list[str], encoding: str | None = None, sheets: Sequence[str] = ()
) -> dict[str, Grid]:
    """Return every cell of a source, whatever its format, by sheet if it has sheets."""
    if encoding is not None and not isinstance(encoding, str):
        raise InputError(f"encoding must be a name such as 'cp1250', not {encoding!r}.")
    with limits.within_memory():
        received = receive(source)
        if (data := received.getvalue()).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return read_workbook(data, sheets, notes)
        if sheets:
            raise InputError("The file is not a workbook, so it has no sheets. Drop --sheet.")
        return {"": parse(data, notes, encoding, received.charset)}


def receive(source: Source) -> Received:
    """Return the content of a source, unpacked if it is compressed. ``-`` is standard input."""
    if isinstance(source, Received):
        return source
    if isinstance(source, str) and "://" in source and "\n" not in source:
        return _unpack(fetch(source))
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        return _unpack(_read_path(os.fspath(source)))
    if hasattr(source, "read"):
        return _unpack(_drain(source.read))
    raise InputError(
        f"The source must be a path, an http(s) address or an open file, not a "
        f"{type(source).__name__}. A DataFrame of counts goes straight to estimate()."
    )


def fetch(url: str, timeout: float = 30.0) -> Received:
    """Download an http(s) address, giving up after `timeout` seconds of silence."""
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"Only http and https addresses can be downloaded, not {url!r}.")
    try:
        address = urllib.parse.quote(url, safe="%/:=&?~#+!$,;'@()*[]")
        request = urllib.request.Request(address, headers={"User-Agent": f"epijoint/{__version__}"})
        with urllib.request.urlopen(request, timeout=timeout) as response:
            _check_length(getattr(response, "length", None) or 0)
            received = _drain(response.read1, _TIMEOUTS_PER_DOWNLOAD * timeout)
            if getattr(response, "length", None):
                raise http.client.IncompleteRead(b"")
        received.charset = response.headers.get_content_charset()
        return received
    except InputError:
        raise
    except urllib.error.HTTPError as error:
        error.close()
        cause = f"the server answered {error.code} {error.reason}"
    except http.client.IncompleteRead:
        cause = "the connection closed before the end of the file"
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        cause = f"it timed out ({timeout:g} s)" if isinstance(reason, TimeoutError) else str(reason)
    raise InputError(
        f"Could not download {url}: {cause}. Check the address, or save the file and give its path."
    )


def _read_path(name: str) -> Received:
    if "\n" in name:
        raise InputError("The source is a table's text, not a path. Wrap it in io.StringIO.")
    if not name or "\0" in name:
        raise InputError(f"{name!r} is not a path. Give the name of a file.")
    path = Path(os.path.expanduser(name))
    try:
        if path.is_dir():
            raise InputError(f"{name} is a folder. Give the path of a file in it.")
        _check_length(path.stat().st_size)
        with path.open("rb") as file:
            return _drain(file.read)
    except FileNotFoundError:
        raise InputError(f"There is no file {name}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Could not read {name}: {error.strerror}.") from None


def _drain(read: Callable[[int], Any], seconds: float = math.inf) -> Received:
    content, deadline = Received(), time.monotonic() + seconds
    try:
        while chunk := read(_CHUNK):
            content.write(chunk.encode() if isinstance(chunk, str) else chunk)
            _check_length(content.tell())
            if time.monotonic() > deadline:
                raise TimeoutError
    except UnicodeError as error:
        raise InputError(
            f"The open file cannot be decoded ({error}). Give its path, or open it with 'rb'."
        ) from None
    return content


def _check_length(size: int) -> None:
    if size > limits.MAX_BYTES:
        raise InputError(
            f"The file is larger than the limit of {limits.MAX_BYTES:,} bytes. "
            "Keep only the rows and columns that you need."
        )


def _unpack(packed: Received) -> Received:
    data = packed.getvalue()
    try:
        for signature, unpacker in _COMPRESSIONS:
            if re.match(signature, data):
                with unpacker(io.BytesIO(data)) as file:
                    data = _inflate(file)
        received = Received(_unzip(data) if data.startswith(b"PK\x03\x04") else data)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as bad:
        raise InputError(
            f"The file is compressed but cannot be unpacked ({bad}). Download it again."
        ) from None
    received.charset = packed.charset
    return received


def _inflate(file: IO[bytes]) -> bytes:
    """Read a compressed stream, whose length only unpacking can tell."""
    head = file.read(_HELD_ON_TRUST)
    while file.read(_CHUNK):
        head = b""
        _check_length(file.tell())
    if not head:
        file.seek(0)
    return head or file.read()


def _unzip(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_length(sum(entry.file_size for entry in archive.infolist()))
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "[Content_Types].xml" in names or "mimetype" in names:  # a workbook
            return data
        if len(names) != 1:
            raise InputError(f"The archive holds {listing(names)}. Unpack it and give one file.")
        return archive.read(names[0])
