"""What every form of antenna offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.hardware.feeds.illumination import FeedIllumination
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.hardware.mirrors.aperture import Aperture
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array, full_turn, unit
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import frame_at
from reflector_cli.numerics.grid import Grid
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import Tables

_MAX_STRUT = 0.1  # of the dish's diameter


@dataclass(frozen=True)
class Heights:
    """A mirror over an aperture: its nodes (J + 1, K, 3) in the main frame, on rings with this `crowding`.

    Where its rim is a polygon, the design is `untrimmed_z_m` (J + 1, K), over the smooth outline round that.
    """

    position_m: Array
    crowding: float = 0.0
    untrimmed_z_m: Array | None = None


class Geometry(ABC):
    """`diameter_m` is the main reflector's maximum width, seen along the beam. `mount` is how the feed is placed."""

    diameter_m: float
    mount: Mount
    aperture: Aperture  # only if it `has_heights`
    has_heights = False  # whether the main reflector is stored as heights over an aperture
    can_be_synthesized = True  # false if the surface is given, whatever the coverage
    is_bought = False  # whether the spec describes a main reflector that is already made
    # The mirrors in the order that a ray meets them: their names in options and JSON, and in sentences.
    parts: tuple[str, ...] = ("main",)
    labels: tuple[str, ...] = ("dish",)
    inner_radius_m = 0.0  # shaping sends no ray nearer to the axis than this
    is_spun = False  # whether the spec asks for mirrors of revolution, which `refine` must keep so
    unshaped_text = "a paraboloid"

    # For messages: what to change if the feed blocks the beam (None if symmetric), and the keys that place the dish.
    to_clear_feed: str | None
    placement: str

    def __init__(self, spec: Spec, tables: Tables) -> None:
        self.beam_frame = frame_at(spec.coverage.alpha_0_deg)
        # The main reflector's focus, in the main frame.
        self.focus_m = np.zeros(3)
        self.notes: list[str] = []
        self.struts = spec.struts if spec.struts and spec.struts.count else None

    def __str__(self) -> str:
        return f"{self.diameter_m:g} m dish"

    @staticmethod
    @abstractmethod
    def matches(spec: Spec) -> bool:
        """Whether a spec's keys describe this geometry. The first one in `GEOMETRIES` that matches is used."""

    @abstractmethod
    def series(self, start: tuple[Mirror, ...]) -> list[Series]:
        """How `refine` represents each mirror, when it starts from these."""

    @abstractmethod
    def grid(self, J: int, K: int) -> Grid:
        """The grid of the mirror that the feed illuminates."""

    @abstractmethod
    def mirrors(self, L: Array, heights: Heights | None) -> tuple[Mirror, ...]:
        """The mirrors, from the arrays that a result stores."""

    @abstractmethod
    def size_faults(self, mirrors: tuple[Mirror, ...], heights: Heights | None, is_measured: bool) -> list[Finding]:
        """How stored mirrors differ from the size and place that the spec gives them."""

    def sizes_m(self) -> dict[str, float]:
        """Each part's maximum width."""
        return {"main": self.diameter_m}

    def of_each_part(self, noun: str) -> list[str]:
        """A noun such as "surface" for each mirror, after the part's name if there are several."""
        return [noun if len(self.parts) == 1 else f"{part} {noun}" for part in self.parts]

    def rows(self, mirrors: tuple[Mirror, ...]) -> list[tuple[str, str]]:
        """Printed dimensions that only this geometry has."""
        return []

    def figures(self) -> dict[str, object]:
        """Keys of `synth --json` that only this geometry has."""
        return {}

    def path_error_mm(self, hits_m: Sequence[Array]) -> float | None:
        """The largest error in the length of rays with these points on each mirror, if the spec fixes that length."""
        return None

    def apparent_source_m(self, feed_m: Array) -> Array:
        """The point that the rays to the main reflector come from, or seem to come from."""
        return feed_m if len(self.parts) == 1 else self.focus_m

    def wavelengths_across(self, frequency_ghz: float) -> float:
        return self.diameter_m * frequency_ghz / SPEED_OF_LIGHT

    def beamwidth_deg(self, frequency_ghz: float) -> float:
        """λ/D, for the nominal diameter."""
        return float(np.degrees(1 / self.wavelengths_across(frequency_ghz)))

    def incident_directions(self) -> Array:
        """(5, 72, 3) in the beam's frame: the rays to the unshaped dish, in rings from its centre to its rim."""
        return unit(self.unshaped.on(np.linspace(0, 1, 5), full_turn(72)).position_m - self.focus_m) @ self.beam_frame.T

    @property
    def equivalent_diameter_m(self) -> float:
        """Of a circle with about the aperture's area."""
        return self.diameter_m

    @property
    def unshaped(self) -> Mirror:
        """A main reflector in the right directions from `focus_m`, for judging a spec before it is solved."""
        return self.mount.mirror

    def refuse_misplaced_struts(self) -> None:
        if not ((struts := self.struts) and struts.diameter_m):
            return
        if struts.diameter_m > _MAX_STRUT * self.diameter_m:
            raise InputError(
                f"struts.diameter_m = {struts.diameter_m:g}: must be at most {_MAX_STRUT:.0%} of the dish's "
                f"{self.diameter_m:g} m. Is it in metres?"
            )
        low_m, high_m = self.unshaped.hole * self.diameter_m / 2, self._strut_reach_m()
        if struts.foot_radius_m and not low_m < struts.foot_radius_m <= high_m * (1 + 1e-6):
            raise InputError(
                f"struts.foot_radius_m = {struts.foot_radius_m:g}: a foot must stand on the dish, between {low_m:.4g} "
                f"and {high_m:.4g} m from its centre"
            )

    @property
    def strut_headings(self) -> Array:
        """The unit vector x + iy (count,) from the dish's centre toward each strut's foot, in the beam's frame."""
        assert self.struts
        return np.exp(1j * (np.radians(self.struts.rotation_deg) + full_turn(self.struts.count)))

    def _strut_reach_m(self) -> float:
        """How far from the centre all the feet can stand."""
        return self.diameter_m / 2

    def refuse_unilluminated(self, illumination: FeedIllumination, is_shaped: bool) -> None:  # noqa: B027
        """Raise `InputError` if part of the dish is not illuminated. The limits on a cone's keys prevent that."""

    def settled(self, tables: Tables) -> Tables:
        """The tables, with whatever this geometry worked out for itself and a result must keep."""
        return tables
