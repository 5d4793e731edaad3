"""Labels of points, placed clear of each other. Sizes are estimated, because measuring text is slow."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from reflector_cli.numerics.arrays import Array

_FONT_POINTS = 8
_LETTER_POINTS, _LINE_POINTS = 0.6 * _FONT_POINTS, 1.7 * _FONT_POINTS
# In points from the labelled place.
_ASIDE, _HEIGHTS = 14, range(20, 120, 16)
_MARKER_POINTS = 6


def label_point(axes: Axes, text: str, at: complex, colour: str, others: list[complex]) -> None:
    """Inside the panel, clear of the earlier labels and of the points `others`. A contour's label makes way for it."""
    axes.apply_aspect()
    here, frame = _in_points(axes, at), Bbox(axes.bbox.get_points() * 72 / axes.figure.dpi)
    taken = [_box(axes, one) for one in axes.texts if isinstance(one, Annotation)]
    taken += [Bbox([spot - _MARKER_POINTS, spot + _MARKER_POINTS]) for spot in (_in_points(axes, p) for p in others)]
    inward = _ASIDE if here[0] < frame.intervalx.mean() else -_ASIDE

    def clashes(offset: tuple[int, int]) -> float:
        box = _beside(here, offset[::-1], text)
        outside = np.abs(box.get_points() - box.get_points().clip(*frame.get_points())).sum()
        return float(100 * box.count_overlaps(taken) + outside)

    # Away from the middle first, where the beam usually is.
    outward = 1 if here[1] > frame.intervaly.mean() + _MARKER_POINTS else -1
    heights = [sign * height for height in _HEIGHTS for sign in (outward, -outward)]
    up, aside = min(product(sorted(heights, key=lambda up: abs(up - 20 * outward)), (inward, -inward)), key=clashes)
    label = axes.annotate(
        text,
        (at.real, at.imag),
        (aside, up),
        textcoords="offset points",
        ha="left" if aside > 0 else "right",
        va="center",
        fontsize=_FONT_POINTS,
        bbox={"boxstyle": "square,pad=0.15", "facecolor": "white", "alpha": 0.9, "edgecolor": colour, "linewidth": 0.6},
        arrowprops={
            "arrowstyle": "-",
            "color": colour,
            "linewidth": 0.8,
            "shrinkA": 0,
            "shrinkB": 4,
            "relpos": (float(aside < 0), 0.5),
        },
        zorder=6,
        parse_math=False,
    )
    covered = [_box(axes, label), Bbox([here - _MARKER_POINTS, here + _MARKER_POINTS])]
    for one in [one for one in axes.texts if one.get_transform() is axes.transData]:
        if _box(axes, one).count_overlaps(covered):
            one.remove()


def _in_points(axes: Axes, at: complex) -> Array:
    return axes.transData.transform((at.real, at.imag)) * 72 / axes.figure.dpi


def _beside(point: Array, offset: tuple[float, float], text: str) -> Bbox:
    width = _LETTER_POINTS * len(text)
    x, y = point + offset
    return Bbox.from_bounds(x if offset[0] > 0 else x - width, y - _LINE_POINTS / 2, width, _LINE_POINTS)


def _box(axes: Axes, label: Text) -> Bbox:
    if isinstance(label, Annotation):
        return _beside(_in_points(axes, complex(*label.xy)), label.xyann, label.get_text())
    centre = _in_points(axes, complex(*label.get_position()))
    half = np.array([_LETTER_POINTS * len(label.get_text()) + 2, _LINE_POINTS]) / 2
    return Bbox([centre - half, centre + half])
