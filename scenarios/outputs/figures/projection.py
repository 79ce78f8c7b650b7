"""The coordinate reference system (CRS) that a map is drawn in."""

from typing import Any

import numpy as np
import pyproj

from network import InputError
from network.basics.arrays import Floats

_EARTH = pyproj.Geod(ellps="WGS84")


class Projection:
    """Puts latitudes and longitudes on the plane of a map, for `StreetMap`.

    Attributes:
        crs: The one that was asked for, or else one in km that is true around `centre`.
        name: That CRS in a few words, for the map's small print.
        per_km: How many of its units make a km at the centre, eastwards and northwards.
    """

    def __init__(self, centre: Floats, crs: Any = None) -> None:
        lat, lon = centre
        if crs is None:
            # Rounded, as the map prints it, and the centre may be a rider's door.
            crs = (
                f"+proj=tmerc +lat_0={lat:.1f} +lon_0={lon:.1f} +datum=WGS84 +units=km"
            )
        try:
            self.crs = pyproj.CRS.from_user_input(crs)
            self._transformer = pyproj.Transformer.from_crs(
                4326, self.crs, always_xy=True
            )
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"crs: {crs!r} is no known coordinate system. "
                'Give a layer\'s .crs, or a code such as "EPSG:25832".'
            ) from None
        self.name = _name(self.crs)
        steps = [_EARTH.fwd(lon, lat, bearing, 1000) for bearing in (90, 0)]
        around = self.flatten(np.array([centre, *(step[1::-1] for step in steps)]))
        if not np.isfinite(around).all():
            raise InputError(
                f"crs: {self.name} does not reach this map. Choose another, or leave it out."
            )
        self.per_km: Floats = np.linalg.norm(around[1:] - around[0], axis=1)

    def flatten(self, points: Floats) -> Floats:
        """The x and y of each latitude and longitude."""
        if len(points) == 1:  # pyproj would take an array of one for a number
            lat, lon = points[0]
            return np.array([self._transformer.transform(lon, lat)])
        x, y = self._transformer.transform(points[:, 1], points[:, 0])
        return np.column_stack([x, y])


def _name(crs: pyproj.CRS) -> str:
    if crs.srs.startswith("+proj"):
        return crs.srs.removesuffix(" +type=crs")
    code = crs.to_authority()
    return ":".join(code) if code else crs.name
