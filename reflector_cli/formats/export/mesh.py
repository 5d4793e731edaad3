"""The dish as triangles (STL), and as their corners (CSV)."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.figures.dish import curvature_range
from reflector_cli.formats.export.request import Request
from reflector_cli.formats.number_rows import number_rows
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, dot, full_turn, length, unit

_MAX_RINGS = 700  # 2.9 million triangles, or about 150 MB of STL
MAX_TRIANGLES = 6 * _MAX_RINGS**2
# The error is sampled at four points of each triangle, and STL rounds to single precision; this leaves room for both.
_TOLERANCE_FRACTION = 0.8
_MAX_THICKNESS = 0.9  # as a fraction of the minimum convex radius of curvature; at 1, the back surface folds over
_MAX_SLOPE_DEG = 85  # of a pointed solid, whose thickness along the normal falls as the cosine of this
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


class _Mesh(NamedTuple):
    """Triangles face the feed. `edges` has the indices round the rim, and round any hole in the opposite sense."""

    position_m: Array
    normal: Array
    triangles: Array
    edges: list[Array]


def _disc_mesh(rings: int) -> tuple[Array, Array]:
    """Complex points of the unit disc, 6j on ring j and the rim last, and clockwise triangles (n, 3)."""
    points, triangles = [np.zeros(1, complex)], []
    for ring in range(1, rings + 1):
        points.append(ring / rings * np.exp(1j * full_turn(6 * ring)))
        place = np.arange(6 * ring)
        first, inner_count = 1 + 3 * ring * (ring - 1), max(6 * (ring - 1), 1)
        outer, next_outer = first + place, first + (place + 1) % len(place)
        inner, next_inner = (first - inner_count + (place - place // ring + ahead) % inner_count for ahead in (0, 1))
        triangles.append(np.column_stack([inner, next_outer, outer]))
        triangles.append(np.column_stack([inner, next_inner, next_outer])[place % ring < ring - 1])
    return np.concatenate(points), np.concatenate(triangles)


def _ring_mesh(mirror: Mirror, fineness: int) -> tuple[list[Array], Array]:
    """Rings of complex points, from the tip or the hole's edge to the rim, and about 6·fineness² clockwise triangles.

    A chord leaves a circle or a cone by ρ/count², so the count grows as √ρ and every ring has the same error.
    """
    radii = _radii(mirror, math.ceil(0.75 * fineness))
    rings = [rho * np.exp(1j * full_turn(max(math.ceil(6 * fineness * rho**0.5), 6) if rho else 1)) for rho in radii]
    counts = [len(ring) for ring in rings]
    firsts = np.cumsum([0, *counts])
    return rings, np.concatenate([firsts[j] + _strip(*counts[j : j + 2]) for j in range(len(rings) - 1)])


def _radii(mirror: Mirror, steps: int) -> Array:
    """ρ (steps + 1,), closer together where the radials bend most, as a shaped mirror's do at their ends."""
    rho = np.linspace(mirror.hole, 1, 1025)
    points = mirror.on(rho, full_turn(12))
    bend = np.abs(dot(np.diff(points.position_m, axis=0), np.diff(points.normal, axis=0))).max(axis=1) ** 0.5
    # Part of the spacing is even, so that a straight stretch gets rings too.
    share = np.append(0, np.cumsum(bend + bend.mean() / 3 + 1e-12))
    return np.interp(np.linspace(0, share[-1], steps + 1), share, rho)


def _strip(inner: int, outer: int) -> Array:
    """Triangles (n, 3) between two rings with these counts. Points are numbered from the inner ring on."""
    # Each side of either ring makes one triangle. They are taken in the order of their middles.
    middles = np.r_[(np.arange(inner) + 0.5) / inner, (np.arange(outer) + 0.5) / outer]
    is_outer = np.argsort(middles, kind="stable") >= inner
    on_outer: Array = np.cumsum(is_outer) - is_outer
    on_inner = np.arange(inner + outer) - on_outer
    ahead = np.where(is_outer, inner + (on_outer + 1) % outer, (on_inner + 1) % inner)
    return np.column_stack([on_inner % inner, ahead, inner + on_outer % outer])[is_outer | (inner > 1)]


def _layout(request: Request, rings: int) -> tuple[Array, Array, list[Array]]:
    """Complex points of the unit disc, clockwise triangles, and the edges as `_Mesh` has them."""
    mirror, holes = request.mirror, []
    if mirror.hole or mirror.has_tip:
        loops, triangles = _ring_mesh(mirror, rings)
        disc, holes = np.concatenate(loops), [np.arange(len(loops[0]))[::-1]] if mirror.hole else []
    else:
        disc, triangles = _disc_mesh(rings)
    return disc, triangles, [np.arange(len(disc) - 6 * rings, len(disc)), *holes]


def _mesh(request: Request) -> _Mesh:
    rings = 8
    while True:
        disc, triangles, edges = _layout(request, rings)
        disc = disc.conj() if request.is_anticlockwise else disc
        rim = disc[-6 * rings :]
        rim[:] = np.exp(1j * _on_corners(request, np.angle(rim)))
        position, normal = request.points(disc)
        blocks = np.array_split(triangles, 1 + len(triangles) // 50_000)
        error = max(
            *(
                _edge_error_m(request, rho, np.angle(disc[edge]))
                for rho, edge in zip((1, request.mirror.hole), edges, strict=False)
            ),
            *(_error_m(request, position[block]) for block in blocks),
        )
        excess = error / (_TOLERANCE_FRACTION * request.tolerance_m)
        if excess <= 1:
            if request.mirror.has_tip:
                # Each radial has its own normal there. Their mean is the cone's axis.
                tip, normals = request.on(np.zeros(1), full_turn(72))
                position[0], normal[0] = tip[0].mean(axis=0), unit(normals[0].mean(axis=0))
            return _Mesh(position, normal, triangles, edges)
        # The error varies as 1 / rings². The factors 1.01 and 1.2 are margins on that estimate.
        if (wanted := math.ceil(1.01 * rings * math.sqrt(excess))) > _MAX_RINGS:
            min_mm = 1.2e3 * request.tolerance_m * (wanted / _MAX_RINGS) ** 2
            raise InputError(
                f"tolerance {1e3 * request.tolerance_m:g} mm: needs more than the limit of {MAX_TRIANGLES} "
                f"triangles; for this dish it must be about {min_mm:.2g} mm or more"
            )
        rings = wanted


def _error_m(request: Request, corners: Array) -> float:
    probes = np.concatenate([(corners + np.roll(corners, 1, axis=1)) / 2, corners.mean(axis=1, keepdims=True)], axis=1)
    position, normal = request.above(probes)
    return float(np.abs(dot(probes - position, normal)).max())


def _on_corners(request: Request, phi: Array) -> Array:
    """Move the nearest angle onto each corner of the rim. `phi` is evenly spaced from 0, in either direction."""
    corners = request.mirror.corners
    phi[np.round(corners / phi[1]).astype(int) % len(phi)] = corners
    return phi


def _edge_error_m(request: Request, rho: float, phi: Array) -> float:
    """The maximum distance of the rim, or of the hole's edge, from the chords between these angles."""
    phi = np.sort(phi % (2 * np.pi))
    probes = np.r_[phi + np.diff(phi, append=phi[0] + 2 * np.pi) / 2, request.mirror.corners] % (2 * np.pi)
    rim, between = (request.points(rho * np.exp(1j * angles))[0] for angles in (phi, probes))
    after = np.searchsorted(phi, probes) % len(phi)
    return float(length(np.cross(between - rim[after], unit(rim[after - 1] - rim[after]))).max())


def stl_files(request: Request) -> dict[Path, bytes]:
    position, normal, triangles, edges = _mesh(request)
    if request.thickness_m:
        back, walls = len(position), []
        for edge in edges:
            ahead = np.roll(edge, -1)
            walls += [np.column_stack([edge, ahead, ahead + back]), np.column_stack([edge, ahead + back, edge + back])]
        triangles = np.concatenate([triangles, triangles[:, ::-1] + back, *walls])
        position = np.concatenate([position, position - _to_front_m(request, normal, request.thickness_m)])
    return {request.path: stl_bytes(position[triangles] * request.scale, f"reflector dish, {request.title}")}


def stl_bytes(corners: Array, title: str) -> bytes:
    """Of triangles (n, 3, 3)."""
    facets = np.zeros(len(corners), _FACET)
    facets["corners"] = corners
    facets["normal"] = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    return title.encode().ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()


def _to_front_m(request: Request, normal: Array, thickness_m: float) -> Array:
    """From a solid's back to its face. The normals cross behind a tip, so there the back is moved along the axis."""
    if not request.mirror.has_tip:
        _refuse_folded_back(request, thickness_m)
        return thickness_m * normal
    axis = request.frame @ request.beam_frame[2]
    axis *= np.sign(axis @ normal[0])
    if (normal @ axis).min() < np.cos(np.radians(_MAX_SLOPE_DEG)):
        raise InputError(
            f"the back of a pointed mirror is moved along its axis, and this one is steeper than {_MAX_SLOPE_DEG}°, so "
            "its wall would vanish. Leave out `thickness_mm`"
        )
    return thickness_m * axis


def _refuse_folded_back(request: Request, thickness_m: float) -> None:
    bulge = -curvature_range(request.mirror)[0]
    if thickness_m * bulge > _MAX_THICKNESS:
        raise InputError(
            f"thickness {1e3 * thickness_m:g} mm: the back would fold over itself where the dish bulges toward the "
            f"feed; it must be under {1e3 * _MAX_THICKNESS / bulge:.3g} mm"
        )


def csv_files(request: Request) -> dict[Path, bytes]:
    position, normal, _, _ = _mesh(request)
    header = ",".join([*(f"{axis}_{request.unit}" for axis in "xyz"), "nx", "ny", "nz"])
    rows = np.column_stack([position * request.scale, normal]).round(12)
    return {request.path: f"{header}\n".encode() + number_rows(rows, ",".join(["%.10g"] * 6))}
