"""Labels of points, placed clear of each other."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from reflector_cli.numerics.arrays import xy_pairs

POINT_LABEL = "_point"  # marks a label and its line; the underscore keeps them out of legends
# In points: where a label may stand beside its place, and the room that is kept round a text and round a marker.
_ASIDE, _HEIGHTS = 14, [sign * up for up in range(20, 120, 16) for sign in (1, -1)]
_TEXT_PAD, _MARKER_PAD = 2.5, 6


def label_point(axes: Axes, text: str, at: complex, colour: str, others: list[complex]) -> None:
    """Inside the panel, clear of the earlier labels and of the points `others`. A contour's label makes way for it."""
    axes.apply_aspect()
    xy, frame, pixels = (at.real, at.imag), axes.bbox, axes.figure.dpi / 72
    spots = axes.transData.transform(xy_pairs(np.array([at, *others])))
    marker, *taken = (Bbox([spot, spot]).padded(_MARKER_PAD * pixels) for spot in spots)
    taken += [_box(axes, one) for one in axes.texts if one.get_label() == POINT_LABEL and one.get_text()]
    box = {"boxstyle": "square,pad=0.15", "facecolor": "white", "alpha": 0.9, "edgecolor": colour, "linewidth": 0.6}
    label = axes.annotate(text, xy, (0, 0), textcoords="offset points", annotation_clip=False, bbox=box)
    label.set(va="center", fontsize=8, zorder=6, parse_math=False, label=POINT_LABEL)
    unmoved = _box(axes, label)

    def clashes(place: tuple[int, int]) -> float:
        up, aside = pixels * np.array(place)
        here = unmoved.translated(aside if aside > 0 else aside - unmoved.width + 2 * _TEXT_PAD * pixels, up)
        outside = np.abs(here.get_points() - here.get_points().clip(*frame.get_points())).sum()
        return 100 * here.count_overlaps(taken) + outside / pixels

    # Up or down, it first tries away from the middle, where the beam usually is.
    inward = _ASIDE if marker.intervalx.mean() < frame.intervalx.mean() else -_ASIDE
    outward = 1 if marker.y0 > frame.intervaly.mean() else -1
    heights = [outward * up for up in sorted(_HEIGHTS, key=lambda up: abs(up - 20))]
    up, aside = min(product(heights, (inward, -inward)), key=clashes)
    label.set(position=(aside, up), ha="left" if aside > 0 else "right")
    # The line stands alone, since matplotlib would measure it as part of the label.
    line = {"arrowstyle": "-", "color": colour, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 4}
    axes.annotate("", xy, label.xyann, textcoords="offset points", arrowprops=line, zorder=5.9, label=POINT_LABEL)
    for one in [one for one in axes.texts if one.get_transform() is axes.transData]:
        if _box(axes, one).count_overlaps([_box(axes, label), marker]):
            one.remove()


def _box(axes: Axes, text: Text) -> Bbox:
    """In pixels."""
    return text.get_window_extent().padded(_TEXT_PAD * axes.figure.dpi / 72)
