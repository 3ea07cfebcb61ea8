"""Writing the sites' ids beside them, so that they do not pile up."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from truckdrone.models.geometry import Floats

#: All in points: the side of the map that the sites fill, a letter, and the room of a marker.
_MAP, _LETTER, _MARKER = 400, np.array([6.5, 11.0]), 5.0
#: Where a label may stand, the preferred directions first.
_DIRECTIONS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)])
_DISTANCES = (1, 3, 5)


def label_offsets(xy: Floats, letters: list[int]) -> Floats:
    """In points, from each site to the middle of its label, which covers as little as it can."""
    sites = (xy - xy.min(axis=0)) * _MAP / (np.ptp(xy, axis=0).max() or 1)
    # The rectangles that are taken, by their middles and half their sides.
    middles, halves = list(sites), [np.full(2, _MARKER)] * len(sites)
    for site, count in zip(sites, letters, strict=True):
        half = _LETTER * (count, 1) / 2
        places = site + np.vstack([_DIRECTIONS * (half + _MARKER * far) for far in _DISTANCES])
        overlap = half + np.array(halves) - np.abs(places[:, None] - np.array(middles))
        covered = overlap.clip(0).prod(axis=2).sum(axis=1)
        middles.append(places[covered.round(6).argmin()])
        halves.append(half)
    return np.array(middles[len(sites) :]) - sites


def draw_labels(axes: Axes, places: Mapping[str, Floats]) -> None:
    offsets = label_offsets(np.array([*places.values()]), [len(site) for site in places])
    for (site, (x, y)), offset in zip(places.items(), offsets, strict=True):
        remote = np.abs(offset[1]) > _LETTER[1] + _MARKER
        axes.annotate(
            site,
            (x, y),
            tuple(offset),
            textcoords="offset points",
            arrowprops={"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0} if remote else None,
            ha="center",
            va="center",
            parse_math=False,
        )
