"""The owner of every solved field. `check`, `pattern`, `report`, `refine` and `tolerance` all ask a `Study`."""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from random import Random
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.design.provenance import Roughness
from reflector_cli.design.result import Result
from reflector_cli.hardware.geometry.geometry import Heights
from reflector_cli.hardware.obstacles import Obstacles
from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.scene import TERMS, Scene
from reflector_cli.study.obstacles import find_obstacles

if TYPE_CHECKING:
    from reflector_cli.figures.beam_field import BeamField
    from reflector_cli.figures.field_map import Box
    from reflector_cli.solvers.solution import Solution

_Answer = TypeVar("_Answer")
AUTO = "auto"
# Beyond this much memory some solutions are dropped, but not the few that were used last.
_MAX_BYTES, _MIN_KEPT = 1.2e9, 8
FIGURES_BYTES = 2e6  # for the maps that are kept with each solution


class Study:
    """An antenna and its beams, by one method. It solves each scene once.

    `antenna` and `roughness` are by default the result's. One that `is_being_shaped` is a step on the way to another
    surface. The solvers are slow to import, so a study that only traces rays does not load them.
    """

    def __init__(
        self,
        result: Result,
        method: str | None = None,
        antenna: Antenna | None = None,
        is_being_shaped: bool = False,
        is_fine: bool = False,
        roughness: Roughness | None = None,
    ) -> None:
        self.result, self._method, self.antenna = result, method, antenna or result.antenna
        self.beams, self.cluster, self._is_being_shaped = result.beams, result.design.cluster, is_being_shaped
        self._solved: dict[Scene, tuple[Solution, dict[Beam, BeamField]]] = {}
        self._answers: dict[Hashable, Any] = {}
        self.is_fine, self._chance = is_fine, Random(0)
        self.roughness = roughness or self.antenna.provenance.roughness(result.spec)

    @cached_property
    def method(self) -> str:
        """By default physical optics, unless the antenna has metal that only full wave can model."""
        if self.result.design.shroud:
            if self._method == "po":
                raise InputError("[shroud]: only the full-wave solver can model it, so leave out `method` and `terms`")
            return "full-wave"
        if self._method or not any(one.feed.metal for one in self.beams):
            return self._method or "po"
        from reflector_cli.solvers.full_wave.limits import full_wave_applies

        tops = ((one, max(one.band_ghz, default=one.feed.spec.frequency_ghz or 1.0)) for one in self.cluster.beams)
        return "full-wave" if all(full_wave_applies(self._scene(*job)) for job in tops) else "po"

    def continued(self, result: Result) -> "Study":
        """For a result with the same mirrors and beams, but another record of them. It keeps what is solved."""
        study = Study(result, self.method, replace(self.antenna, provenance=result.provenance), is_fine=self.is_fine)
        study._solved = self._solved
        return study

    def by(self, method: str, is_fine: bool = False) -> "Study":
        """The same antenna by another method. The two keep their solutions together."""
        return self if (method, is_fine) == (self.method, self.is_fine) else self.once(Study._by, method, is_fine)

    def _by(self, method: str, is_fine: bool) -> "Study":
        study = Study(self.result, method, self.antenna, is_fine=is_fine, roughness=self.roughness)
        study._solved = self._solved
        return study

    def earlier(self, L: Array, heights: Heights | None) -> "Study":
        """Of the antenna before it was refined or measured, from the arrays that the record of that step holds."""
        mirrors = self.antenna.geometry.mirrors(L, heights)
        provenance = replace(self.antenna.provenance, as_built=None)
        return Study(self.result, self.method, replace(self.antenna, mirrors=mirrors, provenance=provenance))

    def obstacles(self, beam: Beam, frequency_ghz: float | None = None) -> Obstacles:
        """By default at the lowest frequency of the beam's band."""
        return self.once(_obstacles, beam, frequency_ghz)

    def scene(self, beam: Beam, frequency_ghz: float, terms: tuple[str, ...] = TERMS) -> Scene:
        return replace(self._scene(beam, frequency_ghz), method=self.method, terms=terms, is_fine=self.is_fine)

    def _scene(self, beam: Beam, frequency_ghz: float) -> Scene:
        geometry, obstacles = self.antenna.geometry, self.obstacles(beam, frequency_ghz)
        return Scene(geometry, self.antenna.mirrors, self.roughness.rms_mm, obstacles, beam.feed, frequency_ghz)

    def solution(self, scene: Scene) -> "Solution":
        return self._entry(scene)[0]

    def field(self, beam: Beam, frequency_ghz: float, terms: tuple[str, ...] = TERMS) -> "BeamField":
        return self.field_in(self.scene(beam, frequency_ghz, terms), beam)

    def field_in(self, scene: Scene, beam: Beam) -> "BeamField":
        """Any scene's solution, beside what is required of this beam."""
        from reflector_cli.figures.beam_field import BeamField

        try:
            solution, fields = self._entry(scene)
        except InputError as error:
            raise InputError(*(beam.label + problem for problem in error.problems)) from error
        if beam not in fields:
            optics = self.solution(replace(scene, method="po"))
            judged = _judged_boxes(self, beam, scene.frequency_ghz)
            fields[beam] = BeamField(beam, solution, cast(Any, optics), self._is_being_shaped, judged)
        return fields[beam]

    def prepare(self, jobs: Sequence[tuple[Beam, float]], on_progress: Progress = None) -> None:
        """The long work for pairs of a beam and a frequency. Any that cannot be solved is refused before it starts."""
        fields = [self.field(*job) for job in jobs]
        for field, share in zip(fields, split_progress(on_progress, len(fields)), strict=True):
            field.solution.prepare(share)

    def once(self, question: Callable[..., _Answer], *arguments: Hashable) -> _Answer:
        """`question(self, *arguments)`, which is worked out only the first time."""
        if (key := (question, *arguments)) not in self._answers:
            self._answers[key] = question(self, *arguments)
        return cast(_Answer, self._answers[key])

    @property
    def _kept_bytes(self) -> float:
        return sum(solution.kept_bytes + FIGURES_BYTES for solution, _ in [*self._solved.values()])

    def _entry(self, scene: Scene) -> tuple["Solution", dict[Beam, "BeamField"]]:
        from reflector_cli.solvers.solve import solve

        known = self._solved.pop(scene, None)
        entry = self._solved[scene] = known or (solve(scene), {})
        while not known and len(self._solved) > _MIN_KEPT and self._kept_bytes > _MAX_BYTES:
            # Beams are visited in turn, so the one that was used longest ago is the one that is needed next.
            self._solved.pop(self._chance.choice([*self._solved][:-_MIN_KEPT]), None)
        return entry


def refuse_unsolvable(study: Study) -> None:
    """A horn that runs into a mirror, or a shroud that the full-wave solver cannot model. No field is solved."""
    for beam in study.beams:
        if beam.feed.metal:
            study.obstacles(beam)
        if study.result.design.shroud and beam.band_ghz:
            from reflector_cli.solvers.full_wave.limits import checked_for_full_wave

            checked_for_full_wave(study.scene(beam, max(beam.band_ghz)))


def checked_method(method: str | None) -> str:
    if (name := "-".join(str(AUTO if method is None else method).lower().replace("_", " ").split())) in (AUTO, "po"):
        return name
    from reflector_cli.solvers.solve import SOLUTIONS

    if name not in SOLUTIONS:
        raise InputError(f"`method` {method!r}: must be one of {', '.join([AUTO, *SOLUTIONS])}")
    return name


def study_of(result: Result, beam: str | None = None, method: str | None = None) -> Study:
    """The result's own study of all its beams, or of the one with this name. `best_study` chooses the method."""
    chosen = result.for_beam(beam)
    if chosen.only_beam not in result.studies:
        # The study gets a copy with the same antenna, or else the two would keep each other's memory in use.
        result.studies[chosen.only_beam] = Study(antenna=chosen.antenna, result=copy(chosen))
    study = cast(Study, result.studies[chosen.only_beam])
    return study.by(method) if method else study


def interference_box(study: Study, channel: str, frequency_ghz: float) -> "Box | None":
    """It holds every C/I region of a channel, with a beamwidth to spare."""
    sharing = (one for one in study.cluster.beams if one.channels.of(one.name) == channel)
    goals = (goal for one in sharing for goal in one.goals_at(frequency_ghz) if goal.demand.has_interferers)
    if not (corners := np.array([goal.region(frequency_ghz).bounds_deg() for goal in goals])).size:
        return None
    spare = study.antenna.geometry.beamwidth_deg(frequency_ghz) * (1 + 1j)
    return complex(corners.real.min(), corners.imag.min()) - spare, complex(
        corners.real.max(), corners.imag.max()
    ) + spare


def _judged_boxes(study: Study, beam: Beam, frequency_ghz: float) -> list["Box"]:
    """Where the beam's goals search its field, and where it interferes."""
    regions = (goal.region(frequency_ghz) for goal in beam.goals_at(frequency_ghz) if not goal.has_own_region)
    shared = study.once(interference_box, beam.channels.of(beam.name), frequency_ghz)
    return [*filter(None, [shared]), *(region.bounds_deg() for region in regions)]


def _obstacles(study: Study, beam: Beam, frequency_ghz: float | None) -> Obstacles:
    return find_obstacles(study.antenna, study.result.design, beam, frequency_ghz)
