"""The distribution of the worst level among some stations, for one size of the roughness."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.solvers.solution import dbi
from reflector_cli.verdict.scatter.aperture import Moments
from reflector_cli.verdict.scatter.diffuse import Diffuse
from reflector_cli.verdict.scatter.odds import DEVIATES, amplitudes, summed, worst_of

_WEAKEST, _SAMPLED = 150, 30  # so many stations are followed together, and so many more stand for the rest
_RANKED_AT = 3.0  # the deviate at which they are chosen
# The skewness of the loss on a pencil beam's axis, over its relative spread; and that of a single degree of freedom.
_SKEW, _MAX_SKEW = 8 / 3, 8**0.5


def moved(amplitude: Array, by: Array) -> Array:
    """A fall is made in proportion, so that it has no end, and a level keeps a slope for the optimiser."""
    return np.where(by >= 0, amplitude + by, amplitude**2 / (amplitude + np.abs(by)))


@dataclass(frozen=True)
class Stations:
    """At each of `view_deg` (n,), one of the `components` of the levels (n, 2) is harmful if it moves this `way`.

    `margins_db` takes the indices of some stations and their levels (..., m, 2). A level that `is_ratio` is judged
    against the co-polar one. With `as_sum`, each changes in proportion to the sum of the fields at some places, with
    some weights. `rises_db` gives the quantiles of an independent rise of the limit, from places and a size's index.
    `smooth_db` is the mean loss, if they may lie on lobes that do not suffer it.
    """

    view_deg: Array
    levels_dbi: Array
    components: Array
    way: int
    margins_db: Callable[[Array, Array], Array]
    is_ratio: bool = False
    as_sum: tuple[Array, Array] | None = None
    rises_db: Callable[[Array, int], Array] | None = None
    smooth_db: float = 0.0

    def own(self, values: Array) -> Array:
        return values[np.arange(len(values)), self.components]

    def margins_at(self, chosen: Array, amplitude: Array) -> Array:
        """With these amplitudes (..., m) of their own components."""
        is_own = self.components[chosen, None] == np.arange(2)
        return self.margins_db(chosen, np.where(is_own, dbi(amplitude)[..., None], self.levels_dbi[chosen]))

    @cached_property
    def _unscattered(self) -> Array:
        return 10 ** ((self.own(self.levels_dbi) + self.smooth_db) / 20)

    def _moved_db(self, deviate: float, powers: Array) -> Array:
        by = self.way * deviate * np.sqrt(self.own(powers) / 2)
        return self.margins_at(np.arange(len(by)), moved(self._unscattered, by))

    def at_risk(self, diffuse: Diffuse) -> "Stations":
        """Without those that could hardly be the worst."""
        if len(self.view_deg) <= _WEAKEST:
            return self
        powers = diffuse.power(self.view_deg)
        unlucky_db, usual_db = self._moved_db(5.5, powers), self._moved_db(0.5, powers)
        kept = np.flatnonzero(unlucky_db <= max(usual_db.min(), np.partition(unlucky_db, _WEAKEST)[_WEAKEST]))
        return replace(
            self,
            view_deg=self.view_deg[kept],
            levels_dbi=self.levels_dbi[kept],
            components=self.components[kept],
            margins_db=lambda chosen, levels: self.margins_db(kept[chosen], levels),
        )

    def worst_sizes(self, diffuse: Diffuse) -> list[int]:
        """The indices of the sizes, with the one that seems the most harmful first."""
        sizes = range(len(diffuse.sizes_m))
        return sorted(sizes, key=lambda size: self._moved_db(_RANKED_AT, diffuse.power(self.view_deg, size)).min())

    def ranked(self, powers: Array) -> Array:
        """The weakest first, under scattered `powers` (n, 2)."""
        return np.argsort(self._moved_db(_RANKED_AT, powers))

    def deviate_for(self, margin_db: float, diffuse: Diffuse) -> tuple[float, float]:
        """By how many rms of the scattered field all must move, for this to be the least margin.

        Also the scattered field over the mean one, at the station that then has it.
        """
        chosen = self.ranked(powers := diffuse.power(self.view_deg))[: 4 * _WEAKEST]
        mean, step = self._unscattered[chosen], self.way * np.sqrt(self.own(powers) / 2)[chosen]
        trials = np.sinh(np.linspace(-5, 7, 13))
        for _ in range(3):
            found = self.margins_at(chosen, moved(mean, trials[:, None] * step)).min(axis=1)
            deviate, last = np.interp(-margin_db, -found, trials), np.clip((found > margin_db).sum(), 1, len(found) - 1)
            trials = np.linspace(trials[last - 1], trials[last], 7)
        # Only a single direction may gain from roughness. A region keeps its nulls, and its lobes of spillover.
        kept = float(max(deviate, 0) if self.smooth_db or len(chosen) > 1 else deviate)
        worst = self.margins_at(chosen, moved(mean, kept * step)).argmin()
        return kept, float(2**0.5 * abs(step[worst]) / mean[worst]) + 1e-30

    def worst(self, diffuse: Diffuse, moments: Moments, size: int, deviate: float) -> Array:
        """The quantiles of the least margin."""
        aperture, order = diffuse.aperture, self.ranked(powers := diffuse.power(self.view_deg, size))
        count = min(len(order), _WEAKEST)
        ends = np.unique(np.geomspace(count, len(order), _SAMPLED + 1).round().astype(int))
        chosen = np.append(order[:count], order[(ends[:-1] + ends[1:]) // 2])
        view_deg, fields = self.view_deg[chosen], 10 ** (self.levels_dbi[chosen] / 20)
        mean, power = self.own(10 ** (self.levels_dbi / 20))[chosen], self.own(powers)[chosen]
        terms = aperture.terms(view_deg, self.components[chosen])
        if self.is_ratio:
            terms -= (mean / fields[:, 0])[:, None] * aperture.terms(view_deg, 0 * chosen)
            power = power + powers[chosen, 0] * (mean / fields[:, 0]) ** 2
        if self.as_sum:
            places, weights = self.as_sum
            terms = np.outer(mean, weights @ aperture.terms(places, np.zeros(len(places), int)))

        # What the rays cannot resolve is Ruze's scatter, with any phase, and as smooth as the beam itself.
        sines = direction_of_view(view_deg)
        rest, sines = power * aperture.unresolved(sines, diffuse.lobes[size]) / 2, sines[:count, :2] * aperture.rates
        real, imaginary = np.ascontiguousarray(terms.real), np.ascontiguousarray(terms.imag)
        first, second = imaginary @ moments.of_sines, real @ moments.of_cosines
        squared, along = (second * real).sum(axis=1).clip(0), (first * imaginary).sum(axis=1).clip(0) + rest
        across = (real @ moments.of_sines * real + imaginary @ moments.of_cosines * imaginary).sum(axis=1).clip(0)
        along, across = np.sqrt(along + squared) + 1e-30, np.sqrt(across + rest)
        gaps = ((sines[:, None] - sines) ** 2).sum(axis=-1)
        covariance = np.sqrt(np.outer(rest[:count], rest[:count])) * np.exp(-np.minimum(gaps / 2, 20))
        covariance += first[:count] @ imaginary[:count].T + second[:count] @ real[:count].T
        np.fill_diagonal(correlations := covariance / np.outer(along[:count], along[:count]), 1)

        if self.smooth_db:
            spilled = np.abs(aperture.spillover(view_deg))[np.arange(len(chosen)), self.components[chosen]]
            mean = mean + np.minimum(spilled, mean) * (10 ** (self.smooth_db / 20) - 1)
        found = amplitudes(mean := (mean + real @ moments.regained).clip(0), along, across)[:: self.way]
        if self.way < 0 and count > 1:
            # Where the scatter can cancel the mean, a null opens somewhere between the stations.
            found = np.minimum(found, 2 * (mean - DEVIATES[:, None] * along))
        if self.way < 0:
            # The loss on a pencil beam's axis is the variance of the phase over the dish, which has a long tail.
            skew = _SKEW * squared**2 / along**3 / np.abs(real @ (moments.lost - moments.regained)).clip(1e-30)
            found -= along * skew.clip(max=_MAX_SKEW) * (DEVIATES[:, None].clip(-1) ** 2 - 1) / 6
        margins_db = self.margins_at(chosen, found.clip(0))
        if self.rises_db:
            margins_db = np.add(*summed(margins_db, -self.rises_db(view_deg, size)))
        return worst_of(margins_db, correlations, np.diff(ends), deviate)
