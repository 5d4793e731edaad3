"""The loss of directivity for the spec's roughness."""

import numpy as np

from reflector_cli.numerics.arrays import Array, cross, dot, length
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.solvers.rays.rays import follow, trim_subreflector
from reflector_cli.solvers.scene import Scene

_RAYS, _STEP = (24, 48), 1e-5
_MAX_LOSS_DB = 60  # the formula has no limit, but by then the scattered power is all that remains of any beam


def ruze_losses_db(scene: Scene) -> list[float]:
    """For each mirror, by Ruze's formula (Proc. IEEE 54(4), 1966), applied to each ray.

    An error of ε rms along the normal gives a ray that arrives at the angle ψ a phase error of σ = 2k·ε·cos ψ, so its
    mean field falls by exp(−σ²/2). The rays are weighted by their part of the field on the beam's axis.
    """
    rms_m = [1e-3 * one for one in scene.roughness_mm]
    if not any(rms_m):
        return [0.0] * len(rms_m)
    weights, cosines = _rays(scene)
    exponents = np.cumsum(2 * (scene.wavenumber * np.array(rms_m)[:, None] * cosines) ** 2, axis=0)
    # The least exponent is taken out, so that a very rough surface does not underflow.
    least = exponents.min(axis=1)
    totals_db = 2 * DB_PER_LOG * (least - np.log(np.exp(least[:, None] - exponents) @ weights / weights.sum()))
    losses_db = np.diff(totals_db.clip(max=_MAX_LOSS_DB), prepend=0).clip(0)
    return np.where(rms_m, losses_db, 0).tolist()  # rounding must not give a smooth mirror a loss


def _rays(scene: Scene) -> tuple[Array, Array]:
    """For the rays that reach the main reflector: √(power × area) of each one's tube (n,), and cos ψ (mirrors, n)."""
    mirrors, feed = trim_subreflector(scene.mirrors), scene.feed.at(scene.frequency_ghz)
    rho, phi, cells = mirrors[0].nodes(*_RAYS)
    rays, outward, around = (follow(mirrors, rho + a, phi + b) for a, b in ((0, 0), (_STEP, 0), (0, _STEP)))
    cosines = np.array([np.abs(dot(leg, hit.normal)) for leg, hit in zip(rays.legs, rays.hits, strict=False)])
    area = length(cross(outward.position_m - rays.position_m, around.position_m - rays.position_m)) * cosines[-1]
    power = feed.power(rays.launched) * np.abs(mirrors[0].solid_angles(*_RAYS)[1])
    weights = np.sqrt(power * area * cells)
    # A stray ray that passes the rim meets the surface's continuation, where its tube can have any area.
    is_kept = ((landed := np.abs(mirrors[-1].locate(rays.position_m))) >= mirrors[-1].hole) & (landed <= 1)
    return weights[is_kept], cosines[:, is_kept]
