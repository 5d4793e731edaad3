"""An antenna's geometry by the feed's cone, and by aperture, focal length and offset; and where its feed is."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.result import Result
from reflector_cli.hardware.feeds.clearance import wall_points_m
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.mirrors.mirror import rim_plane
from reflector_cli.numerics.arrays import Array, angle_between, full_turn, length

_CENTRED = 1e-3  # of the diameter: a dish whose centre is nearer than this to the focus's line has no offset
_EDGES = {"+x": 1, "-x": -1, "+y": 1j, "-y": -1j}


@dataclass(frozen=True)
class Dimensions:
    """The cone is the one through the near and far edges of the mirror that the feed illuminates.

    The rest is the main reflector's, in the beam's frame. `focal_length_m` is that of the paraboloid through its point
    over the aperture's centre. `offset_m` runs from its axis to the centre, `clearance_m` to the near edge.
    All of these are in the xz-plane. A rim or a surface from a file may also have an offset along y.
    """

    theta_0_deg: float
    theta_c_deg: float
    aperture_m: tuple[float, float]
    focal_length_m: float
    offset_m: float
    clearance_m: float
    offset_y_m: float


def dimensions(antenna: Antenna) -> Dimensions:
    first, main, geometry = antenna.mirrors[0], antenna.mirrors[-1], antenna.geometry
    frame, (x, _, z) = geometry.beam_frame, first.centre_m
    rays = first.on(np.ones(1), np.array([0, np.pi])).position_m[0]
    # From −z toward +x, and counted from the centre's so that no edge wraps round.
    centre = -z + 1j * x
    edges = np.degrees(np.angle(centre) + np.angle((-rays[:, 2] + 1j * rays[:, 0]) / centre))

    rim = (main.rim_m(2880) - geometry.focus_m) @ frame.T
    low, high = rim.min(axis=0), rim.max(axis=0)
    middle = (low + high) / 2
    start = geometry.focus_m + np.array([*middle[:2], high[2]]) @ frame
    point = frame @ (main.meet(start[None], -frame[2:]).position_m[0] - geometry.focus_m)
    return Dimensions(
        theta_0_deg=float(edges.mean()),
        theta_c_deg=float(np.ptp(edges) / 2),
        aperture_m=(float(high[0] - low[0]), float(high[1] - low[1])),
        focal_length_m=float(length(point) - point[2]) / 2,
        offset_m=float(middle[0]),
        clearance_m=float(low[0] if middle[0] > -1e-9 else -high[0]),
        offset_y_m=round(float(middle[1]), 9) + 0.0,
    )


def overall_depth_m(result: Result) -> float | None:
    """Along the beam, of the mirrors, horns and shroud. None if it has no shroud, and no horn of metal."""
    antenna, shroud, frame = result.antenna, result.design.shroud, result.antenna.beam_frame
    horns = [wall_points_m(one, one.metal.given) for one in result.design.cluster.horns.feeds if one.metal]
    if not (horns or shroud):
        return None
    mirrors = [one.on(np.linspace(one.hole, 1, 41), full_turn(72)).position_m for one in antenna.mirrors]
    heights_m = [(points_m @ frame[2]).ravel() for points_m in (*mirrors, *horns)]
    return float(np.ptp(np.r_[*heights_m, shroud.wall_m(antenna.mirrors[-1], frame).imag if shroud else []]))


@dataclass(frozen=True)
class RimDistances:
    """Where the feed of a single dish is, in straight lines from two points of the rim.

    The top is the rim's farthest point toward `top_edge`, an axis of the beam's frame: the side to which the dish is
    offset, or +x if it has no offset. The bottom is the opposite one. `feed_*` are from the feed's phase centre.
    `origin_*` are from the centre of a horn's aperture or the origin of a feed's file, if that is another point.
    `rim_tilt_deg` is the angle between the beam's axis and the normal of the rim's best plane.
    """

    top_edge: str
    feed_to_top_m: float
    feed_to_bottom_m: float
    origin_to_top_m: float | None
    origin_to_bottom_m: float | None
    rim_tilt_deg: float


def rim_distances(antenna: Antenna, feed: Feed) -> RimDistances | None:
    """None for an antenna with a subreflector."""
    if len(antenna.mirrors) > 1:
        return None
    rim, frame = antenna.mirrors[0].rim_m(2880), antenna.beam_frame
    xy = rim @ (frame[0] + 1j * frame[1])
    centre = complex(xy.real.min() + xy.real.max(), xy.imag.min() + xy.imag.max()) / 2
    edge = max(_EDGES, key=lambda name: ((centre + _CENTRED * antenna.geometry.diameter_m) / _EDGES[name]).real)
    ends = np.array([rim[_farthest(sign * xy / _EDGES[edge])] for sign in (1, -1)])
    top_m, bottom_m = length(ends - feed.position_m).tolist()
    start_m = feed.mouth_m if feed.horn else feed.origin_m
    origin_m = length(ends - start_m).tolist() if (start_m != feed.position_m).any() else (None, None)
    tilt_deg = float(np.degrees(angle_between(rim_plane(antenna.mirrors[0])[1][2], frame[2])))
    return RimDistances(edge, top_m, bottom_m, origin_m[0], origin_m[1], round(tilt_deg, 9))


def _farthest(outline: Array) -> int:
    """The index of the point with the largest real part, or of the middle of a straight side that is all as far."""
    side = np.flatnonzero(outline.real >= outline.real.max() - 1e-12 * np.ptp(outline.real))
    across = outline.imag[side]
    return int(side[np.abs(across - (across.min() + across.max()) / 2).argmin()])
