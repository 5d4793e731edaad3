"""A horn's section with its sizes; and the horns and the shroud as the antenna's pictures need them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reflector_cli.design.result import Result
from reflector_cli.formats.export.section import given_metal
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.arrays import Array
from reflector_cli.views.plots.canvas import VERMILION, panels, with_legend

_WIDTH = 9  # inches
_RINGS = 24
_ARROW = {"arrowstyle": "<->", "color": "0.25", "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}


def metal_horns(result: Result) -> list[Feed]:
    return [feed for feed in result.design.cluster.horns.feeds if feed.metal]


def shroud_points_m(result: Result, phi: Array) -> list[Array]:
    """Points (2, m, 3) at both ends of its metal, and then of any lining's face."""
    if not (shroud := result.design.shroud):
        return []
    frame = result.antenna.beam_frame
    ends, around = (
        shroud.wall_m(result.antenna.mirrors[-1], frame),
        np.outer(np.cos(phi), frame[0]) + np.outer(np.sin(phi), frame[1]),
    )
    return [
        (ends[0].real - gap_m) * around + ends.imag[:, None, None] * frame[2]
        for gap_m in dict.fromkeys([0, shroud.gap_m])
    ]


def horn_outside(feed: Feed) -> Array:
    """A horn's widest radius + i·z at even steps. Corrugations are too fine for a picture of the antenna."""
    assert feed.metal
    places = np.linspace(feed.metal.given[:-1], feed.metal.given[1:], 4 * _RINGS).ravel()
    z_m = np.linspace(places.imag.min(), places.imag.max(), _RINGS)
    return np.array([places.real[np.abs(places.imag - z) <= (z_m[1] - z_m[0]) / 2].max() for z in z_m]) + 1j * z_m


def draw_horn(axes: Axes, feed: Feed, origin: Array, plane: Array, colour: str, **style: Any) -> None:
    """`plane` (2, 2) has the steps on the page for a metre of radius and of z, as rows."""
    assert feed.metal
    sheet, solid = given_metal(feed.metal)
    for side in (1, -1):
        thin, thick = (origin + np.column_stack([side * one.real, one.imag]) @ plane for one in (sheet, solid))
        axes.plot(*thin.T, color=colour, linewidth=1.2, solid_joinstyle="miter", **style)
        if len(thick):
            axes.fill(*thick.T, color=colour, linewidth=0.4, zorder=2)


def horn_figure(feed: Feed, title: str) -> Figure:
    """In the axes of its profile, in mm."""
    wall = feed.metal
    assert wall
    back, lip, outer = 1e3 * wall.given.imag.min(), 1e3 * wall.lip_m, 1e3 * wall.outer_radius_m
    centre, gap = 1e3 * feed.given_centre_m[2], 0.07 * max(lip - back, 3 * outer)
    left, right = min(back, centre) - 2 * gap, max(lip, centre) + 3 * gap
    height = float(np.clip((_WIDTH - 1) * (2 * outer + 3 * gap) / (right - left), 2, 5)) + 1
    figure, ((axes,),) = panels(1, 1, _WIDTH, height)
    draw_horn(axes, feed, np.zeros(2), np.array([[0, 1e3], [1e3, 0]]), "0.2", label="metal")
    axes.plot([back, lip], [0, 0], "-.", color="0.6", linewidth=0.6)
    axes.plot([1e3 * wall.throat_m] * 2, [-1e3 * wall.radius_m, 1e3 * wall.radius_m], ":", color="0.3", label="throat")
    axes.plot(centre, 0, "o", color=VERMILION, label="point that is put at the feed's position")
    across = {back - gap: 2e3 * wall.radius_m, right - 2 * gap: 1e3 * wall.aperture_m}
    across |= {right - gap: 2 * outer} if 2 * outer > 1.001e3 * wall.aperture_m else {}
    for z, size in across.items():
        _measure(axes, complex(z, -size / 2), complex(z, size / 2), f"Ø {size:.2f}")
    _measure(axes, complex(back, -outer - gap), complex(lip, -outer - gap), f"{lip - back:.2f}")
    axes.update_datalim([(left, -outer - 1.5 * gap), (right, outer + gap / 2)])
    axes.set(xlabel="z (mm)", ylabel="radius (mm)")
    axes.set_title(title, parse_math=False)
    axes.set_aspect("equal", adjustable="datalim")
    return with_legend(figure)


def _measure(axes: Axes, start: complex, end: complex, text: str) -> None:
    """The text is beside its arrow, which may be the shorter."""
    middle, is_upright = (start + end) / 2, start.real == end.real
    axes.annotate("", (start.real, start.imag), (end.real, end.imag), arrowprops=_ARROW)
    style: dict[str, Any] = {"rotation": 90, "ha": "right", "va": "center"} if is_upright else {"ha": "center"}
    step = (-2, 0) if is_upright else (0, 3)
    axes.annotate(text, (middle.real, middle.imag), step, textcoords="offset points", fontsize=9, **style)
