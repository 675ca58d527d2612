"""The inner loop of writing a large table, compiled, so that other threads run meanwhile."""

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from epijoint.arrays import Ints
from epijoint.solvers.compilation import step

Bytes = NDArray[np.uint8]
_NULL, _ROW_END, _NEWLINE = b"n]\n"


@step
def splice(nested: Bytes, codes: Ints, words: Bytes, starts: Ints, lines: Bytes) -> int:
    """Write ``[[1.5,null],[2.0,null]]`` as `lines`, and return their length.

    Each null becomes the word of the next code k, which is ``words[starts[k]:starts[k + 1]]``.
    Unsigned positions spare the test for a negative one.
    """
    read, written, nulls = 2, 0, 0
    while read < nested.size:
        while nested[uintp(read)] != _NULL and nested[uintp(read)] != _ROW_END:
            lines[uintp(written)] = nested[uintp(read)]
            read += 1
            written += 1
        if nested[read] == _NULL:
            code = codes[nulls]
            for at in range(starts[code], starts[code + 1]):
                lines[uintp(written)] = words[uintp(at)]
                written += 1
            read += 4
            nulls += 1
        else:
            lines[written] = _NEWLINE
            read += 3  # ],[
            written += 1
    return written
