"""The error of physical optics, measured by full wave on the same antenna without any struts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction
from reflector_cli.solvers.full_wave.limits import full_wave_applies
from reflector_cli.solvers.scene import TERMS, Scene
from reflector_cli.solvers.solve import solve

_SPARE = 1.2  # for the mesh, the steps of the table, and the struts' effect on the wave that goes round


def without_struts(scene: Scene) -> Scene | None:
    """For the full-wave solver, unless more than struts keeps it from this scene."""
    bare = replace(scene, obstacles=replace(scene.obstacles, struts=()), is_fine=False, method="full-wave")
    return bare if scene.method == "po" and scene.terms == TERMS and full_wave_applies(bare) else None


def measured_power(bare: Scene) -> Callable[[Array], tuple[Array, Array]]:
    """From view angles (...) to the squares of the bounds, as in `optics_power`."""
    true = solve(bare)
    theta_deg = np.linspace(0, 180, int(8 * 180 / true.beamwidth_deg))
    directions = direction(np.radians(theta_deg)[:, None], np.radians([0, 45, 90, 135]))
    wanted, found = true.field(directions), solve(replace(bare, method="po")).field(directions)
    # A phase that the whole field has is no error.
    gaps = np.abs(wanted - found * np.exp(1j * np.angle(np.vdot(found, wanted)))).max(axis=1)
    co, crossed = (_SPARE * gaps.T) ** 2
    return lambda view_deg: (np.interp(abs(view_deg), theta_deg, co), np.interp(abs(view_deg), theta_deg, crossed))
