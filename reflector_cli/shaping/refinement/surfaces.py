"""An antenna's mirrors as series, and the series as an antenna or a result again."""

from collections.abc import Sequence
from dataclasses import replace

from reflector_cli.common.errors import InputError
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.result import Result
from reflector_cli.figures.dish import blocks_feed
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.zernike import degree_of, term_degrees
from reflector_cli.shaping.refinement.clearance import Clearance
from reflector_cli.shaping.refinement.curvature import Curvature
from reflector_cli.shaping.refinement.model import Coefficients
from reflector_cli.shaping.refinement.symmetry import Symmetry
from reflector_cli.shaping.synthesis.problems import problem_of
from reflector_cli.study.obstacles import find_obstacles

_MIN_SUBREFLECTOR_DEGREE = 8


class Surfaces:
    """`series` has a member for each mirror that is shaped. `keep` names an earlier one that stays as in `start`."""

    def __init__(self, start: Result, keep: str | None = None, symmetry: Symmetry | None = None) -> None:
        self.symmetry = symmetry or Symmetry()
        geometry = start.antenna.geometry
        self.start, self.series, keepable = start, geometry.series(start.antenna.mirrors), geometry.parts[:-1]
        if keep is not None:
            if keep.strip().lower() not in keepable:
                allowed = f"must be {keepable[0]}" if keepable else "this antenna has only one mirror"
                raise InputError(f"`keep` {keep!r}: {allowed}")
            self.series = self.series[1:]
        self.mirrors = start.antenna.mirrors[-len(self.series) :]
        self.may_block = blocks_feed(start.antenna.mirrors)
        found = find_obstacles(start.antenna, start.design, start.beam)
        self._is_blocked = self.may_block or found.has_subreflector
        self._curvatures: dict[tuple[int, bool], list[Curvature]] = {}
        self._clearances: dict[int, list[Clearance]] = {}

    def degrees(self, degree: int) -> list[int]:
        """Each series' degree, given the main reflector's.

        A subreflector distributes the power, which needs less detail than the phase. More terms gained under 0.02 dB.
        """
        return [*(max(_MIN_SUBREFLECTOR_DEGREE, degree // 2) for _ in self.series[1:]), degree]

    def free(self, degree: int) -> list[Array]:
        """For each series, which terms may change. The constant one follows from the rest."""
        return [self.symmetry.terms(own) & (term_degrees(own) > 0) for own in self.degrees(degree)]

    def curvatures(self, degree: int, is_fine: bool = True) -> list[Curvature]:
        """Each series'. They serve all the rounds of this degree."""
        if (key := (degree, is_fine)) not in self._curvatures:
            parts = zip(self.series, self.projected(degree), self.free(degree), strict=True)
            self._curvatures[key] = [Curvature(*own, is_fine) for own in parts]
        return self._curvatures[key]

    def clearances(self, degree: int) -> Sequence[Clearance | None]:
        """Each series'. None if a body is in the way from the start, since the optimiser's field then has it."""
        if self._is_blocked:
            return [None] * len(self.series)
        if degree not in self._clearances:
            parts = zip(
                range(-len(self.series), 0), self.series, self.projected(degree), self.free(degree), strict=True
            )
            self._clearances[degree] = [Clearance(self.start, *own) for own in parts]
        return self._clearances[degree]

    def projected(self, degree: int) -> Coefficients:
        """The start, with its symmetry made exact."""
        parts = zip(self.series, self.mirrors, self.degrees(degree), strict=True)
        return [series.project(mirror, own) * self.symmetry.terms(own) for series, mirror, own in parts]

    def settled(self, coefficients: Coefficients) -> Coefficients:
        """With the size and position of the start."""
        parts = zip(self.series, coefficients, self.mirrors, strict=True)
        return [series.settled(one, mirror) for series, one, mirror in parts]

    def antenna(self, coefficients: Coefficients) -> Antenna:
        shaped = [series.mirror(one) for series, one in zip(self.series, coefficients, strict=True)]
        return replace(self.start.antenna, mirrors=(*self.start.antenna.mirrors[: -len(shaped)], *shaped))

    def result(self, coefficients: Coefficients) -> Result:
        """On grids that are fine enough to store the series."""
        size = self.series[-1].stored_size(degree_of(coefficients[-1]))
        nodes = [series.nodes(one, *size) for series, one in zip(self.series, coefficients, strict=True)]
        return problem_of(self.start.design).reshaped(self.start, nodes)
