"""The judges of gain and of G/T. Each lowers the directivity by one figure, which is the same in every direction."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from reflector_cli.common.findings import Finding, scoped
from reflector_cli.figures.gain import losses_db
from reflector_cli.figures.noise.figures import noise_warnings
from reflector_cli.figures.noise.temperature import Seen, Temperatures, up_axis
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.gain import GainOverTemperature
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.requirements.goals.regions import Places
from reflector_cli.study.solver_doubts import optics_doubt, sampling_doubt
from reflector_cli.verdict.judges.judge import Judge, Trials


class GainJudge(Judge):
    @cached_property
    def loss_db(self) -> float:
        return sum(losses_db(self.field).values())

    @property
    def drop_db(self) -> float:
        return self.loss_db

    @property
    def least_drop_db(self) -> float:
        """The mismatch is left out, because it depends on the surface's shape."""
        return super().least_drop_db + (self.beam.spec.feed.loss_db or 0.0)

    def limit_db(self, view_deg: Array) -> Array:
        return super().limit_db(view_deg) + self.drop_db

    def shown(self, view_deg: Array, levels_dbi: Array) -> Array:
        return levels_dbi[..., 0] - self.drop_db

    def worst(self) -> Margin:
        feed = self.beam.spec.feed
        notes = (
            (Finding("feed_loss_not_given", has_file=bool(self.beam.feed.file_facts)),) if feed.loss_db is None else ()
        )
        return replace(super().worst(), loss_db=self.loss_db, notes=notes)


class PeakGainJudge(GainJudge):
    follows_beam = True

    @cached_property
    def region(self) -> Region:
        return Places(np.array([self.peak_deg]))

    def trials(self, view_deg: Array, nominal: Margin) -> Trials:
        limit_db = self.limit_db(np.array(self.peak_deg))
        return self.with_own_peaks(Trials(view_deg[:0], lambda _, peaks_dbi: peaks_dbi - limit_db))


class GainOverTemperatureJudge(GainJudge):
    demand: GainOverTemperature

    @cached_property
    def temperatures(self) -> Temperatures:
        return Temperatures(self.field)

    @cached_property
    def seen(self) -> dict[float, Seen]:
        """At each of the goal's elevations, or as far above or below it as the pointing error, if that is noisier."""
        errors_deg = {sign * self.beam.pointing_error_deg for sign in (-1, 0, 1)}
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
        rays = rays @ self.solution.frame.T @ noise.sphere.frame.T
        kelvin = [noise.profile.at(noise.elevations_deg(rays, one)) - noise.profile.at(one) for one in self.seen]
        return noise.feed_efficiency * np.array(kelvin)

    def change_db(self, antenna_k: list[float]) -> float:
        """How the margin would change, with these temperatures at the goal's elevations."""
        return self.drop_db - self.loss_db - self.system_db(max(antenna_k))

    def worst(self) -> Margin:
        margin, seen = super().worst(), self.seen[self._noisiest_deg]
        notes = (
            *margin.notes,
            *self._noise_notes(),
            *noise_warnings(self.field, self.demand.elevations_deg),
        )
        system_k = self.temperatures.system_k(seen.antenna_k)
        return replace(margin, elevation_deg=self._noisiest_deg, system_k=system_k, notes=notes)

    def _noise_notes(self) -> Iterator[Finding]:
        sky, noise = self.beam.sky, self.beam.spec.noise
        assert sky and noise
        up = up_axis(self.study.antenna.mirrors[-1], self.beam)
        yield Finding("sky_assumed", sky=str(sky))
        yield Finding("sky_leaves_out", left_out=sky.left_out)
        yield Finding("up_assumed", up=up)
        if not noise.receiver_k:
            yield Finding("noiseless_receiver")

    def own_doubts(self, margin: Margin) -> list[Finding]:
        """The errors of the noise: of its integral, and of the field."""
        scene, summed_k = self.solution.scene, np.array([one.antenna_k + one.error_k for one in self.seen.values()])
        optics_k = [self.temperatures.optics_error_k(elevation) for elevation in self.seen]
        of_sum, of_both = (-self.change_db(one.tolist()) for one in (summed_k, summed_k + optics_k))
        of_optics = scoped(optics_doubt(self.study, scene), db=of_both - of_sum)
        return [scoped(sampling_doubt(scene), db=of_sum), of_optics]
