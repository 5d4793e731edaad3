"""Where a scene is not the real antenna, or its method is not reliable."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from reflector_cli.common.findings import Finding, Note
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.figures.dish import blocks_feed
from reflector_cli.numerics.arrays import full_turn, length
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.full_wave.limits import full_wave_advice
from reflector_cli.study.study import Study

# In a smaller mirror, the edge changes the currents over most of the surface.
MIN_RELIABLE_WAVELENGTHS = 5
# For a subreflector in the beam. This limit, and the errors that its warning states, are from docs/accuracy.md.
_MIN_SHADOW_WAVELENGTHS = 8
# A feed cannot have its directivity from a body much smaller than a horn with that directivity.
_MIN_PLAUSIBLE_BODY = 0.7


def limitations(study: Study, beam: Beam, frequencies_ghz: Sequence[float], with_bodies: bool = True) -> list[Note]:
    """What is not reliable at these frequencies, in physical optics or in the beam's feed."""
    if not (band := [*frequencies_ghz]):
        return []
    return [
        *(_small_mirrors(study, beam, band) if study.method == "po" else ()),
        *(assumed_bodies(study, beam, band) if with_bodies else ()),
        *beam.feed.frequency_notes(band),
        *study.cluster.band_notes(beam, band),
        *near_zone(study.antenna, beam, band),
    ]


def _small_mirrors(study: Study, beam: Beam, frequencies_ghz: Sequence[float]) -> Iterator[Finding]:
    sizes_m, lowest_ghz = beam.geometry.sizes_m(), min(frequencies_ghz)
    for frequency, (part, size_m) in product(frequencies_ghz, sizes_m.items()):
        if (size := size_m * frequency / SPEED_OF_LIGHT) < (least := MIN_RELIABLE_WAVELENGTHS):
            name = "dish" if part == "main" else part
            yield Finding("small_mirror", mirror=name, frequency_ghz=frequency, wavelengths=size, least=least)
    size = sizes_m.get("subreflector", np.inf) * lowest_ghz / SPEED_OF_LIGHT
    if round(size, 1) < (least := _MIN_SHADOW_WAVELENGTHS) and study.obstacles(beam, lowest_ghz).has_subreflector:
        remedy = full_wave_advice(study.scene(beam, lowest_ghz))
        yield Finding("small_subreflector", frequency_ghz=lowest_ghz, wavelengths=size, least=least, remedy=remedy)


def near_zone(antenna: Antenna, beam: Beam, frequencies_ghz: Sequence[float]) -> list[Finding]:
    """For the first frequency, from the lowest, at which the feed's field on the first mirror is not the true one."""
    points = antenna.mirrors[0].on(np.linspace(0, 1, 5), full_turn(24)).position_m
    # It is rounded, so that the feeds of a cluster give few different warnings.
    distance_m = float(f"{length(points - beam.feed.position_m).min():.2g}")
    found = (beam.feed.near_zone_notes(f, distance_m, antenna.geometry.labels[0]) for f in sorted(frequencies_ghz))
    return next(filter(None, found), [])


def assumed_bodies(study: Study, beam: Beam, frequencies_ghz: Sequence[float]) -> list[Finding]:
    """If a feed that is in the way has no feed.body_m, or one that seems too small."""
    if not (frequencies_ghz and (bodies := study.obstacles(beam, min(frequencies_ghz)).bodies)):
        return []
    lowest_ghz = min([*frequencies_ghz, *beam.band_ghz])
    if assumed := next((one for one in bodies if one.size != "given"), None):
        is_horn, body_m = assumed.size == "horn", 2 * assumed.disc.radius_m
        if beam.is_one_of_several:
            return [Finding("bodies_assumed", is_horn=is_horn)]
        return [Finding("body_assumed", body_m=body_m, is_horn=is_horn, frequency_ghz=lowest_ghz)]
    given_m, needed_m = beam.spec.feed.body_m, beam.feed.diameter_m(lowest_ghz)
    if given_m and given_m < _MIN_PLAUSIBLE_BODY * needed_m:
        return [Finding("body_too_small", body_m=given_m, needed_m=needed_m, frequency_ghz=lowest_ghz)]
    return []


def omissions(study: Study, beam: Beam, frequency_ghz: float, limits_sidelobes: bool) -> Iterator[Finding]:
    """Metal that a real antenna has, and that a goal's margin does not include."""
    found, is_symmetric = study.obstacles(beam, frequency_ghz), study.antenna.geometry.to_clear_feed is None
    if found.omits_feed:
        yield Finding("body_not_given")
    if beam.spec.feed.body_m == 0 and (is_symmetric or blocks_feed(study.antenna.mirrors)):
        yield Finding("body_is_zero")
    if is_symmetric and beam.spec.struts is None:
        yield Finding("struts_not_given")
    if found.struts and limits_sidelobes:
        yield Finding("strut_waves_not_followed")
