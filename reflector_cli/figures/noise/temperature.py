"""The antenna temperature, T_A = ∮ T·P dΩ / ∮ P dΩ, and the system temperature at the receiver's input."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.design.beam import Beam
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import view_of
from reflector_cli.requirements.goals.mounting import UP_AXES, evident_up

FEED_K = 290.0  # the physical temperature of the feed's loss, and of an absorber
_MIN_SYSTEM_K = 1e-6  # for a table that is 0 K wherever the antenna looks
# The error is estimated from this many interleaved parts of the directions. It is prime to the spiral's own periods.
_PARTS = 7
# The field's error is mostly below its bound, and its sign varies. So this share of it counts: see docs/accuracy.md.
_OPTICS_SHARE = 0.15


class Seen(NamedTuple):
    """The parts of the antenna temperature from above and below the horizon, and the share of the power below it.

    `error_k` is about the largest error that the spacing of the directions can cause.
    """

    sky_k: float
    ground_k: float
    ground_share: float
    error_k: float

    @property
    def antenna_k(self) -> float:
        return self.sky_k + self.ground_k


def up_axis(main: Mirror, beam: Beam) -> str:
    return evident_up(beam.spec, beam.main.target, beam.geometry, main) or "+x"


class Temperatures:
    """Of one beam at one frequency. An elevation is that of the beam, in degrees. The beam's spec must have [noise]."""

    def __init__(self, field: BeamField, on_progress: Progress = None) -> None:
        beam = field.beam
        assert beam.sky and beam.spec.noise
        self.profile, self._receiver_k = beam.sky.profile(field.frequency_ghz), beam.spec.noise.receiver_k
        self.feed_efficiency = 10 ** (-(beam.spec.feed.loss_db or 0) / 10) * math.prod(
            field.solution.efficiencies.values()
        )
        self._field, self.sphere = field, field.sphere(on_progress)
        self._up = complex(UP_AXES[up_axis(field.solution.scene.mirrors[-1], beam)])

    def elevations_deg(self, directions: Array, elevation_deg: float) -> Array:
        """Of unit vectors (n, 3) in the frame of `sphere`, when the beam has this elevation."""
        cos, sin = np.cos(np.radians(elevation_deg)), np.sin(np.radians(elevation_deg))
        return np.degrees(np.arcsin((directions @ [cos * self._up.real, cos * self._up.imag, sin]).clip(-1, 1)))

    def seen(self, elevation_deg: float) -> Seen:
        shares, elevations = self.sphere.shares, self.elevations_deg(self.sphere.directions, elevation_deg)
        parts_k, is_ground = shares * self.profile.at(elevations), elevations < 0
        sums = np.bincount(np.arange(len(shares)) % _PARTS, parts_k - shares * parts_k.sum())
        found = parts_k[~is_ground].sum(), parts_k[is_ground].sum(), shares[is_ground].sum(), np.linalg.norm(sums)
        return Seen(*map(float, found))

    @cached_property
    def _doubtful_shares(self) -> Array:
        """Of the power (n,), that each direction may have beyond its `shares`."""
        frame, directions, solid_angles, shares, *_ = self.sphere
        stray = np.add(*self._field.errors.fitted_power(view_of(directions @ frame))) * solid_angles / (4 * np.pi)
        return _OPTICS_SHARE * (stray + np.sqrt(stray * shares))

    def optics_error_k(self, elevation_deg: float) -> float:
        """How much higher the antenna temperature may be than physical optics finds it."""
        if not self._field.errors.has_optics:
            return 0.0
        kelvin = self.profile.at(self.elevations_deg(self.sphere.directions, elevation_deg))
        excess_k = np.maximum(kelvin - self.sphere.shares @ kelvin, 0)
        # The dish sends the power that the struts scatter onto it into the half of the sphere in front.
        in_front_k = np.average(excess_k, weights=self.sphere.solid_angles * (self.sphere.directions[:, 2] > 0))
        of_mirrors_k = self._doubtful_shares @ excess_k if self._field.solution is self._field.optics else 0.0
        return float(of_mirrors_k + self._field.errors.unfollowed * in_front_k)

    def system_k(self, antenna_k: float) -> float:
        """η·T_A + (1 − η)·290 K + T_receiver, where η is the fraction of the power that is not absorbed."""
        kelvin = self.feed_efficiency * antenna_k + (1 - self.feed_efficiency) * FEED_K + self._receiver_k
        return max(kelvin, _MIN_SYSTEM_K)
