"""The Monge-Ampère equation for a height z(x, y) over an aperture, illuminated by a point source (docs/method.md).

With r the distance from that point, û and ŝ the rays in and out, and N = (−z_x, −z_y, 1), Snell's law is
ŝ·∂ᵢP = ∂ᵢr. Its derivative is the symmetric matrix

    W = ∂ᵢŝ·∂ⱼP = (∂ᵢP·∂ⱼP − ∂ᵢr·∂ⱼr)/r − (ŝ − û)_z·∂ᵢ∂ⱼz

and a tube's solid angle grows by det W·r²/(û·N)². W is negative where rays cross. The beam's frame is used.
"""

from collections.abc import Callable

import numpy as np

from reflector_cli.hardware.geometry.aperture import ApertureGeometry
from reflector_cli.hardware.mirrors.aperture import Aperture
from reflector_cli.numerics.arrays import Array, unit
from reflector_cli.numerics.grid import Grid
from reflector_cli.shaping.synthesis.landing import LandingOperator, Optics, Target
from reflector_cli.shaping.synthesis.operator import State
from reflector_cli.shaping.synthesis.schemes import astigmatic
from reflector_cli.shaping.synthesis.stencil import Stencil, flatten

_HEIGHT_STEP = 1e-8  # in focal lengths; about √ε, which balances truncation and round-off in a forward difference


class ApertureOperator(LandingOperator):
    """The source is at the geometry's focus, with `power` per steradian toward unit vectors (..., 3).

    The start is the parent paraboloid, plus `bowl`: a height at each node.
    """

    def __init__(
        self,
        stencil: Stencil,
        geometry: ApertureGeometry,
        power: Callable[[Array], Array],
        bowl: Array,
        target: Target,
        sign: int,
    ) -> None:
        aperture, focal_length_m = geometry.aperture, geometry.focal_length_m
        self.stencil, self._power, self._focal_length_m = stencil, power, focal_length_m
        self._to_plane = _to_plane(stencil, aperture)
        xy = flatten(aperture.nodes(stencil.grid)) - complex(*(geometry.beam_frame @ geometry.focus_m)[:2])
        self._x, self._y, bend = xy.real, xy.imag, np.full(len(xy), 1 / (2 * focal_length_m))
        z = np.abs(xy) ** 2 * bend / 2 - focal_length_m
        parent = np.stack([z, self._x * bend, self._y * bend, bend, bend, 0 * bend])
        super().__init__(stencil, target, sign, parent + self.derivatives(bowl))

    def derivatives(self, values: Array) -> Array:
        on_disc = self.stencil.derivatives(values)
        on_disc[1:] = np.einsum("ijn,jn->in", self._to_plane, on_disc[1:])
        return on_disc

    def by_stencil(self, partials: Array) -> Array:
        partials[1:] = np.einsum("ijn,in->jn", self._to_plane, partials[1:])
        return partials

    def scale(self, state: State) -> Array:
        return np.full(len(state.residual), self._focal_length_m)

    def optics(self, height: Array, slope_a: Array, slope_b: Array) -> Optics:
        x, y, z, p, q = self._x, self._y, height, slope_a, slope_b
        # r does not depend on the slopes, and its step in z is known, which avoids a complex square root.
        distance = np.sqrt(x * x + y * y + z[0].real ** 2)
        inverse = 1 / distance - 1j * (z[0].real / distance**3) * z.imag
        along_x, along_y, facing = (x + z * p) * inverse, (y + z * q) * inverse, (z - x * p - y * q) * inverse
        turn = -2 * facing / (1 + p * p + q * q)
        chart = 1 / (1 + z * inverse + turn)
        return Optics(
            x=(x * inverse - turn * p) * chart,
            y=(y * inverse - turn * q) * chart,
            weight=1 / (facing * inverse) ** 2,
            first=(1 + p * p - along_x * along_x) * inverse,
            second=(1 + q * q - along_y * along_y) * inverse,
            mixed=(p * q - along_x * along_y) * inverse,
            factor=-turn,
        )

    def log_source(self, height: Array) -> tuple[Array, Array]:
        step = _HEIGHT_STEP * self._focal_length_m
        here, above = (
            np.log(self._power(unit(np.column_stack([self._x, self._y, z])))) for z in (height, height + step)
        )
        return here, (above - here) / step


def _to_plane(stencil: Stencil, aperture: Aperture) -> Array:
    """Matrices (5, 5, nodes) from the stencil's derivatives on the disc to z_x, z_y, z_xx, z_yy and z_xy.

    They are found by applying the stencil to the five monomials, so every quadratic is differentiated exactly, however
    sharply the map turns at a corner.
    """
    grid = stencil.grid
    if aperture.outline.is_ellipse and grid.J > 4:
        # A linear map is the same on every ring.
        few = _to_plane(astigmatic(Grid(4, grid.K)), aperture)
        return np.concatenate([few[..., :1], np.tile(few[..., 1 + grid.K : 1 + 2 * grid.K], grid.J)], axis=-1)
    offset = flatten(aperture.nodes(grid)) - aperture.outline.centre
    x, y = offset.real, offset.imag
    d_x, d_y, d_xx, d_yy, d_xy = (stencil.derivatives(term)[1:] for term in (x, y, x * x / 2, y * y / 2, x * y))
    # The same monomials, taken about each node.
    columns = np.stack([d_x, d_y, d_xx - x * d_x, d_yy - y * d_y, d_xy - x * d_y - y * d_x], axis=-1)
    return np.ascontiguousarray(np.linalg.inv(columns.swapaxes(0, 1)).transpose(1, 2, 0))
