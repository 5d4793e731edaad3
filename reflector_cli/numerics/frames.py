"""Coordinate frames, and conversions between the representations of a direction.

A frame is a (3, 3) array whose rows are its axes in the main frame: `local @ frame` gives main-frame vectors and
`main @ frame.T` local ones. Near the beam's axis a direction is one complex number, either
the stereographic chart point X + iY = tan(α″/2)·e^{iβ″} or the view angle x_deg + i·y_deg = α″·e^{iβ″}.
"""

import numpy as np

from reflector_cli.numerics.arrays import Array, full_turn, gauss_nodes, unit


def frame_at(polar_deg: float) -> Array:
    """The main frame turned about y until its z axis has this polar angle."""
    cos, sin = np.cos(np.radians(polar_deg)), np.sin(np.radians(polar_deg))
    return np.array([[cos, 0.0, -sin], [0.0, 1.0, 0.0], [sin, 0.0, cos]])


def frame_toward(axis: Array, tilt_deg: float = 0.0) -> Array:
    """`frame_at` for an axis (3,) that may lie outside the xz-plane; then tilted about its own y as θ₀ would be."""
    first = unit(np.cross([0, 1, 0], axis))
    return frame_at(-tilt_deg) @ np.array([first, np.cross(axis, first), axis])


def rolled(frame: Array, angle: float) -> Array:
    """The frame turned about its own z axis, from x toward y, by an angle in radians."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ frame


def direction(theta: Array, phi: Array) -> Array:
    """Unit vectors (..., 3) from spherical angles in radians, which broadcast together."""
    sin = np.sin(theta)
    return np.stack(np.broadcast_arrays(sin * np.cos(phi), sin * np.sin(phi), np.cos(theta)), axis=-1)


def revolved(places: Array, count: int) -> Array:
    """Rings of points (n, count, 3) about the z axis, through places (n,) given as radius + i·z."""
    across = np.outer(places.real, np.exp(1j * full_turn(count)))
    return np.stack(np.broadcast_arrays(across.real, across.imag, places.imag[:, None]), axis=-1)


def spherical_angles(vectors: Array) -> tuple[Array, Array]:
    """θ in [0, π] and φ in (−π, π] of vectors (..., 3)."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.arctan2(np.sqrt(x * x + y * y), z), np.arctan2(y, x)


def cone_quadrature(half_angle: float, rings: int, radials: int) -> tuple[Array, Array, Array]:
    """Gauss × trapezoid points of a cone: θ (rings,), φ (radials,) and each point's solid angle (rings, 1)."""
    theta, weights = gauss_nodes(rings, half_angle)
    return theta, full_turn(radials), (weights * np.sin(theta) * (2 * np.pi / radials))[:, None]


def ludwig_basis(directions: Array) -> Array:
    """The Ludwig-3 x and y vectors (..., 2, 3) at unit vectors (..., 3): IEEE Trans. Antennas Propag. 21(1), 1973."""
    x, y, z = directions[..., 0], directions[..., 1], directions[..., 2]
    # Straight behind, take φ = 0 as `spherical_angles` does.
    x = np.where((z < 0) & (x == 0) & (y == 0), 1e-100, x)
    # 1/(1 + z), in a form that avoids cancellation behind the antenna.
    scale = np.where(z > 0, 1 / (1 + np.abs(z)), (1 - z) / np.maximum(x * x + y * y, 1e-300))
    mixed = -x * y * scale
    basis = np.stack([1 - x * x * scale, mixed, -x, mixed, 1 - y * y * scale, -y], axis=-1)
    return basis.reshape(*x.shape, 2, 3)


def rotate_components(field: Array, phi: Array | float) -> Array:
    """Convert (E_θ, E_φ), shape (..., 2), to Ludwig-3 (x, y) at azimuth φ in radians. Use −φ for the inverse.

    A. C. Ludwig, "The definition of cross polarization", IEEE Trans. Antennas Propag. 21(1), 1973, definition 3.
    """
    first, second, cos, sin = field[..., 0], field[..., 1], np.cos(phi), np.sin(phi)
    return np.stack([first * cos - second * sin, first * sin + second * cos], axis=-1)


def chart_of(directions: Array) -> Array:
    """Chart points (...) of unit vectors (..., 3)."""
    return (directions[..., 0] + 1j * directions[..., 1]) / np.maximum(1 + directions[..., 2], 1e-30)


def direction_of_chart(chart: Array) -> Array:
    return direction(2 * np.arctan(np.abs(chart)), np.angle(chart))


def direction_of_view(view_deg: Array) -> Array:
    return direction(np.radians(np.abs(view_deg)), np.angle(view_deg))


def view_of_chart(chart: Array) -> Array:
    return np.degrees(2 * np.arctan(np.abs(chart))) * np.exp(1j * np.angle(chart))


def chart_of_view(view_deg: Array) -> Array:
    return np.tan(np.radians(np.abs(view_deg)) / 2) * np.exp(1j * np.angle(view_deg))


def view_of(directions: Array) -> Array:
    theta, phi = spherical_angles(directions)
    return np.degrees(theta) * np.exp(1j * phi)


def frame_about(view_deg: complex) -> Array:
    """The frame whose z axis is turned to this view angle by the smallest rotation. Rows are in the original frame."""
    axis = direction_of_view(np.array(view_deg))
    return np.vstack([ludwig_basis(axis), axis])


def about_centre(view_deg: Array, centre_deg: complex) -> Array:
    """View angles of the beam's frame, as view angles about another direction."""
    return view_of(direction_of_view(view_deg) @ frame_about(centre_deg).T) if centre_deg else view_deg


def from_centre(view_deg: Array, centre_deg: complex) -> Array:
    """The inverse of `about_centre`."""
    return view_of(direction_of_view(view_deg) @ frame_about(centre_deg)) if centre_deg else view_deg


def gradient_in_chart(chart: Array, by_view: Array) -> Array:
    """∂/∂X + i·∂/∂Y of a function whose ∂/∂x_deg + i·∂/∂y_deg is `by_view`."""
    rho, outward = np.maximum(np.abs(chart), 1e-100), np.exp(1j * np.angle(chart))
    polar = by_view / outward
    return (polar.real / (1 + rho * rho) + 1j * polar.imag * np.arctan(rho) / rho) * outward * (360 / np.pi)
