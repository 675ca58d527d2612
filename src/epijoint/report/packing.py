"""Daily tables and outlines, made small enough to e-mail. scripts/data.js unpacks the tables."""

import base64
import zlib
from typing import Any

import numpy as np

from epijoint.arrays import Floats
from epijoint.reading.maps.geojson import Polygon

# Differences of such numbers stay exact in JavaScript.
_LARGEST = 2.0**49


def pack(
    values: Floats, steps: Floats | float, offset: float = 0, order: int = 1
) -> dict[str, Any]:
    """Round a (C, T) table to `offset` plus multiples of each row's step, and compress it.

    A cell's code is 0 for NaN, and otherwise 1 plus its zigzagged difference from the last known
    cell before it, or the second difference, which is smaller in a smooth curve. The codes are
    stored one byte plane after another, lowest first, then deflated.
    """
    scaled = ((values - offset) / np.reshape(steps, (-1, 1))).ravel()
    known = ~np.isnan(scaled)
    whole = np.rint(np.clip(scaled[known], -_LARGEST, _LARGEST)).astype(np.int64)
    change = np.diff(whole, order, prepend=[0] * order)
    codes = np.zeros(scaled.size, dtype="<u8")
    codes[known] = 2 * np.abs(change) - (change < 0) + 1
    width = max((int(codes.max(initial=0)).bit_length() + 7) // 8, 1)
    planes = codes.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
    # Only runs repeat in such noise, and looking for more takes four times as long.
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    return {
        "steps": np.ravel(steps).tolist(),
        "offset": offset,
        "order": order,
        "bytes": base64.b64encode(deflater.compress(planes) + deflater.flush()).decode(),
    }


def pack_r(r: Floats, lower: Floats, upper: Floats) -> dict[str, dict[str, Any]]:
    """Pack R to the middle of each thousandth, so that rounding again gives the true hundredth.

    The bounds are kept as their distance from R, which changes less from day to day.
    """
    middle, *bounds = (np.floor(1000 * values) / 1000 for values in (r, lower, upper))
    tables = {"r": pack(middle + 0.0005, 0.001, 0.0005, order=2)}
    for key, bound in zip(("lower", "upper"), bounds, strict=True):
        tables[key] = pack(bound - middle, 0.001, order=2) | {"from": "r"}
    return tables


def pack_counts(values: Floats) -> dict[str, Any]:
    """Pack counts as whole numbers, or as tenths in a territory with few and fractional ones."""
    known = np.nan_to_num(values)
    fine = (known % 1 != 0).any(axis=1) & (np.abs(known).mean(axis=1) < 50)
    return pack(values, np.where(fine, 0.1, 1))


def pack_levels(values: Floats) -> dict[str, Any]:
    """Pack a signal of any unit, to four figures of each territory's low values."""
    sizes = np.sort(np.where(values > 0, values, np.inf), axis=1)
    low = sizes[np.arange(len(sizes)), np.isfinite(sizes).sum(axis=1) // 10]
    return pack(values, 10 ** np.floor(np.log10(np.where(np.isfinite(low), low, 1)) - 3))


def svg_path(shape: list[Polygon], corner: Floats, scale: float, grid: int) -> str:
    """Write polygons from a top left `corner`, y downwards, on whole multiples of `grid`.

    Neighbours snap to the same points, so thinning them this way opens no gap between them.
    """
    commands = []
    for ring in (ring for polygon in shape for ring in polygon):
        points = np.rint((ring - corner) * (scale, -scale) / grid).astype(int) * grid
        moves = np.diff(points, axis=0)
        moves = moves[moves.any(axis=1)][:-1]
        if len(moves) > 1:
            steps = " ".join(map(str, moves.ravel().tolist())).replace(" -", "-")
            commands.append(f"M{points[0, 0]} {points[0, 1]}l{steps}z")
    return "".join(commands)
