"""The WGS 84 ellipsoid, and which coordinates are places on it."""

import numpy as np

from obdb.labeling.shapes.arrays import Floats, Mask

EQUATORIAL_RADIUS = 6_378_137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
# The radii of curvature: of a meridian at the equator, and at the poles.
LEAST_RADIUS = EQUATORIAL_RADIUS * (1 - ECCENTRICITY_SQUARED)
GREATEST_RADIUS = EQUATORIAL_RADIUS / (1 - FLATTENING)

# In degrees. Reprojected files have coordinates such as 180.00000000000006.
ROUNDING = 1e-9


def is_on_globe(bounds: Floats) -> Mask:
    """Longitudes may run past the antimeridian, as those from 0 to 360 do."""
    return np.asarray((np.abs(bounds) <= np.array([360, 90, 360, 90]) + ROUNDING).all(axis=-1))
