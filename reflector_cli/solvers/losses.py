"""The losses that a solution has beside its field: to roughness, and to the wave that returns into the feed."""

import numpy as np

from reflector_cli.numerics.arrays import Array, cross, dot, length, unit
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.solvers.currents import choose_sampling, currents, lit_patches
from reflector_cli.solvers.rays.rays import follow, trim_subreflector
from reflector_cli.solvers.scene import Scene
from reflector_cli.solvers.sources import FeedSource

_RAYS, _STEP = (24, 48), 1e-5
_MAX_LOSS_DB = 60  # the formula has no limit, but by then the scattered power is all that remains of any beam
# With a mirror almost on the feed, physical optics can return more power than the feed sends.
_MAX_REFLECTION = 0.999


def ruze_losses_db(scene: Scene) -> list[float]:
    """For each mirror, by Ruze's formula (Proc. IEEE 54(4), 1966), applied to each ray.

    An error of ε rms along the normal gives a ray that arrives at the angle ψ a phase error of σ = 2k·ε·cos ψ, so its
    mean field falls by exp(−σ²/2). The rays are weighted by their part of the field on the beam's axis.
    """
    rms_m = [1e-3 * one for one in scene.roughness_mm]
    if not any(rms_m):
        return [0.0] * len(rms_m)
    weights, cosines = _ray_tubes(scene)
    exponents = np.cumsum(2 * (scene.wavenumber * np.array(rms_m)[:, None] * cosines) ** 2, axis=0)
    # The least exponent is taken out, so that a very rough surface does not underflow.
    least = exponents.min(axis=1)
    totals_db = 2 * DB_PER_LOG * (least - np.log(np.exp(least[:, None] - exponents) @ weights / weights.sum()))
    losses_db = np.diff(totals_db.clip(max=_MAX_LOSS_DB), prepend=0).clip(0)
    return np.where(rms_m, losses_db, 0).tolist()  # rounding must not give a smooth mirror a loss


def _ray_tubes(scene: Scene) -> tuple[Array, Array]:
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


def reflection_at_feed(scene: Scene, source: FeedSource) -> complex:
    """Γ, which the first mirror adds at the port of a matched feed. With no subreflector or feed in the way it is very
    small, and is found only for a feed of metal.

    By reciprocity, Γ = Σ c·E/2jk for the mirror's `currents.currents` c and the feed's field E there. A front-fed
    paraboloid gives Gλ/4πF (Silver, Microwave Antenna Theory and Design, section 12.5). A circular wave returns in the
    other hand, which is that of the feed's mirror image. It is lost all the same, so the larger of the two is taken.
    """
    mirror, feed, k = scene.mirrors[0], source.feed, scene.wavenumber
    if not (scene.obstacles.has_subreflector or scene.obstacles.bodies or feed.metal):
        return 0.0
    ports, reactions = (feed, feed.placed(feed.position_m, feed.frame * [[1], [-1], [1]])), np.zeros(2, complex)
    sampling = choose_sampling(mirror, source, lambda at: -source.rays(at)[..., None, :])
    for points, area, magnetic in lit_patches(mirror, source, sampling):
        r_m = length(offsets_m := points.position_m - feed.position_m)
        arriving = currents(area, magnetic, k) * (np.exp(-1j * k * r_m) / r_m)[..., None]
        reactions += [dot(arriving, port.electric_field(unit(offsets_m), r_m, k)).sum() for port in ports]
    # A linear wave has the same reaction on both, but for a sign.
    found = complex(reactions[int(abs(reactions[1]) > 1.001 * abs(reactions[0]))]) / (2j * k)
    return found / max(abs(found) / _MAX_REFLECTION, 1)
