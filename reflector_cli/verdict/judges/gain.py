"""The judges of gain and of G/T. Each lowers the directivity by one figure, which is the same in every direction."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from reflector_cli.figures.gain import losses_db
from reflector_cli.figures.noise.figures import noise_warnings
from reflector_cli.figures.noise.temperature import Seen, Temperatures, up_axis
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.gain import GainOverTemperature
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.requirements.sky.sky import GROUND_K
from reflector_cli.solvers.full_wave.limits import full_wave_advice
from reflector_cli.solvers.physical_optics.solver import PhysicalOptics
from reflector_cli.verdict.judges.judge import Judge

_MAX_RUZE_DB = 3.0  # beyond this, the scattered power is no longer small beside the beam's
# With blockage, physical optics can be wrong by this fraction of the antenna temperature: see docs/accuracy.md.
_BLOCKAGE_ERROR = 0.07


class GainJudge(Judge):
    @cached_property
    def loss_db(self) -> float:
        return sum(losses_db(self.solver).values())

    @property
    def drop_db(self) -> float:
        return self.loss_db

    @property
    def least_drop_db(self) -> float:
        """The mismatch is left out, because it depends on the surface's shape."""
        return super().least_drop_db + (self.solver.beam.spec.feed.loss_db or 0.0)

    def limit_db(self, view_deg: Array) -> Array:
        return super().limit_db(view_deg) + self.drop_db

    def shown(self, view_deg: Array, levels_dbi: Array) -> Array:
        return levels_dbi[..., 0] - self.drop_db

    def worst(self) -> Margin:
        margin_db, view_deg = self._worst_spot()
        value = margin_db + float(self.goal.limit_db(np.array(view_deg), self.frequency_ghz))
        margin = self.goal.margin(margin_db, view_deg, self.frequency_ghz)
        return replace(margin, value=value, loss_db=self.loss_db, notes=tuple(self._loss_notes()))

    def _loss_notes(self) -> list[str]:
        spec, antenna, notes = self.solver.beam.spec, self.solver.antenna, []
        if spec.feed.loss_db is None:
            of_file = ", and any loss in the feed's file is not used" if spec.feed.file else ""
            notes.append(f"the feed is taken to have no loss, because feed.loss_db is not given{of_file}")
        if spec.reflector.surface_rms_mm is None:
            notes.append(
                f"the {antenna.geometry.labels[-1]} is taken to have no roughness, because reflector.surface_rms_mm is "
                "not given"
            )
        elif antenna.provenance.as_built and spec.reflector.surface_rms_mm:
            notes.append("the loss for reflector.surface_rms_mm is in addition to that of the measured surface")
        if (rough_db := sum(self.solver.roughness_db)) > _MAX_RUZE_DB:
            notes.append(f"roughness costs {rough_db:.1f} dB, and Ruze's formula may overstate so large a loss")
        return notes


class GainOverTemperatureJudge(GainJudge):
    demand: GainOverTemperature

    @cached_property
    def temperatures(self) -> Temperatures:
        return Temperatures(self.solver)

    @cached_property
    def seen(self) -> dict[float, Seen]:
        """At each of the goal's elevations, or as far above or below it as the pointing error, if that is noisier."""
        errors_deg = {sign * self.solver.beam.pointing_error_deg for sign in (-1, 0, 1)}
        return {
            elevation: max(
                (self.temperatures.seen(elevation + one) for one in errors_deg), key=lambda one: one.antenna_k
            )
            for elevation in self.demand.elevations_deg
        }

    @property
    def _noisiest_deg(self) -> float:
        return max(self.seen, key=lambda elevation: self.seen[elevation].antenna_k)

    def system_db(self, antenna_k: float) -> float:
        return 10 * math.log10(self.temperatures.system_k(antenna_k))

    @property
    def drop_db(self) -> float:
        return self.loss_db + self.system_db(self.seen[self._noisiest_deg].antenna_k)

    @property
    def least_drop_db(self) -> float:
        return super().least_drop_db + self.system_db(float(self.temperatures.profile.kelvin.min()))

    @property
    def systems_k(self) -> Array:
        """The system temperature at each of the goal's elevations."""
        return np.array([self.temperatures.system_k(one.antenna_k) for one in self.seen.values()])

    @property
    def least_k(self) -> float:
        """A floor for estimates of it, just above that of the coldest sky."""
        return self.temperatures.system_k(float(self.temperatures.profile.kelvin.min())) + 1e-3 * self.systems_k.max()

    def excess_k(self, rays: Array) -> Array:
        """(elevations, n): how it would rise if all the power left the beam for each ray (n, 3) of the main frame."""
        noise = self.temperatures
        rays = rays @ self.solver.frame.T @ noise.sphere.frame.T
        kelvin = [noise.profile.at(noise.elevations_deg(rays, one)) - noise.profile.at(one) for one in self.seen]
        return noise.feed_efficiency * np.array(kelvin)

    def change_db(self, antenna_k: list[float]) -> float:
        """How the margin would change, with these temperatures at the goal's elevations."""
        return self.drop_db - self.loss_db - self.system_db(max(antenna_k))

    def worst(self) -> Margin:
        margin, seen = super().worst(), self.seen[self._noisiest_deg]
        notes = (
            *margin.notes,
            *self._noise_notes(margin.margin_db),
            *noise_warnings(self.solver, self.demand.elevations_deg),
        )
        system_k = self.temperatures.system_k(seen.antenna_k)
        return replace(margin, elevation_deg=self._noisiest_deg, system_k=system_k, notes=notes)

    def _noise_notes(self, margin_db: float) -> list[str]:
        beam, every = self.solver.beam, self.seen.values()
        assert beam.sky and beam.spec.noise
        notes = [f"the noise is for {beam.sky}, and {up_axis(self.solver.antenna, beam)} is up; {beam.sky.left_out}"]
        if not beam.spec.noise.receiver_k:
            notes.append("the receiver is taken to add no noise, because noise.receiver_k is 0")
        rough_db = margin_db + self.change_db([one.sky_k + one.ground_share * GROUND_K for one in every])
        if not beam.sky.has_own_ground and rough_db < 0 <= margin_db:
            notes.append(
                "the ground is taken to be smooth, so it reflects some of the cold sky. If it is rough or covered by "
                f"plants, the margin may be as low as {rough_db:+.2f} dB"
            )
        if abs(margin_db) < (error_db := -self.change_db([one.antenna_k + self._error_k(one) for one in every])):
            advice = self._has_blockage_by_po and full_wave_advice(self.solver.antenna, beam, self.frequency_ghz)
            text = f"the computed noise may be wrong by about {error_db:.2g} dB, which is more than this margin"
            notes.append(f"{text}. {advice}" if advice else text)
        return notes

    @property
    def _has_blockage_by_po(self) -> bool:
        return isinstance(self.solver, PhysicalOptics) and bool(self.solver.blockage)

    def _error_k(self, seen: Seen) -> float:
        """That of the integral, and of the field. With nothing in the way, any power beyond 1 is an error."""
        if PhysicalOptics.of(self.solver).blockage:
            return seen.error_k + (_BLOCKAGE_ERROR * seen.antenna_k if self._has_blockage_by_po else 0.0)
        return seen.error_k + abs(self.temperatures.sphere.integral - 1) * np.ptp(self.temperatures.profile.kelvin)
