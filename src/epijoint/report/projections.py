"""Two equal-area projections of the unit sphere. Points are (n, 2) arrays, in degrees."""

from collections.abc import Callable

import numpy as np

from epijoint.arrays import Floats

Projection = Callable[[Floats], Floats]

# Šavrič, Patterson and Jenny (2018): y as a polynomial in the parametric latitude.
_EQUAL_EARTH = np.polynomial.Polynomial([0, 1.340264, 0, -0.081106, 0, 0, 0, 0.000893, 0, 0.003796])


def directions(points: Floats) -> Floats:
    """Return the (n, 3) unit vectors of points."""
    lon, lat = np.radians(points).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def azimuthal(centre: Floats) -> Projection:
    """Return Lambert's azimuthal projection around the direction `centre`, north up."""
    lon = np.arctan2(centre[1], centre[0])
    up = centre / (np.linalg.norm(centre) or 1)
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    axes = np.column_stack([east, np.cross(up, east), up])

    def project(points: Floats) -> Floats:
        turned = directions(points) @ axes
        return turned[:, :2] * np.sqrt(2 / np.maximum(1 + turned[:, 2:], 1e-12))

    return project


def equal_earth(meridian: float) -> Projection:
    """Return the Equal Earth projection around a meridian."""
    slope = _EQUAL_EARTH.deriv()

    def project(points: Floats) -> Floats:
        lon, lat = np.radians(points - (meridian, 0)).T
        theta = np.arcsin(np.sqrt(3) / 2 * np.sin(lat))
        x = 2 / np.sqrt(3) * lon * np.cos(theta) / slope(theta)
        return np.column_stack([x, _EQUAL_EARTH(theta)])

    return project
