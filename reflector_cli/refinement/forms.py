"""Each form of antenna as series, and as a result again."""

from abc import ABC, abstractmethod
from dataclasses import replace

from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.geometry.aperture import ApertureGeometry
from reflector_cli.antenna.grid import ConeGrid
from reflector_cli.antenna.mirrors.mirror import Mirror
from reflector_cli.antenna.result import Result
from reflector_cli.antenna.zernike import degree_of
from reflector_cli.refinement.aperture_series import ApertureSeries
from reflector_cli.refinement.beam import Coefficients
from reflector_cli.refinement.cone_series import ConeSeries, SizedConeSeries
from reflector_cli.refinement.series import Series
from reflector_cli.synthesis.cone.assemble import assemble_surface
from reflector_cli.synthesis.nodes import result_of


class Form(ABC):
    """`series` has a member for each mirror that is shaped. Any before those stay as they are in `start`."""

    series: list[Series]

    def __init__(self, start: Result) -> None:
        self.start, self.design = start, start.design

    @abstractmethod
    def result(self, coefficients: Coefficients) -> Result:
        """The series on grids that hold them."""

    def degrees(self, degree: int) -> list[int]:
        """Each series' degree, given the main reflector's."""
        return [degree]

    def projected(self, degree: int) -> Coefficients:
        """The start."""
        shaped = self.start.mirrors[-len(self.series) :]
        return [
            one.project(mirror, own) for one, mirror, own in zip(self.series, shaped, self.degrees(degree), strict=True)
        ]

    def settled(self, coefficients: Coefficients) -> Coefficients:
        shaped = self.start.mirrors[-len(self.series) :]
        return [
            series.settled(one, mirror) for series, one, mirror in zip(self.series, coefficients, shaped, strict=True)
        ]

    def mirrors(self, coefficients: Coefficients) -> list[Mirror]:
        shaped = [series.mirror(one) for series, one in zip(self.series, coefficients, strict=True)]
        return [*self.start.mirrors[: -len(shaped)], *shaped]


class _Cone(Form):
    def __init__(self, start: Result) -> None:
        super().__init__(start)
        assert isinstance(start.grid, ConeGrid)
        self._main = SizedConeSeries(start.grid, self.design.beam_frame, self.design.geometry.diameter_m)
        self.series = [self._main]

    def result(self, coefficients: Coefficients) -> Result:
        size = self._main.stored_size(degree_of(coefficients[0]))
        return assemble_surface(self.design, *self._main.distances(coefficients[0], *size), self.start.history)


class _Aperture(Form):
    def __init__(self, start: Result) -> None:
        super().__init__(start)
        assert isinstance(self.design.geometry, ApertureGeometry)
        self._geometry, self._main = self.design.geometry, ApertureSeries(self.design.geometry.aperture)
        self.series = [self._main]

    def result(self, coefficients: Coefficients) -> Result:
        grid, z_m = self._main.heights(coefficients[0], *self._main.stored_size(degree_of(coefficients[0])))
        mirror, heights = self._main.aperture.mirror(grid, z_m), self._geometry.heights(grid, z_m)
        return result_of(self.design, mirror, heights, self.start.history)


class _Dual(_Aperture):
    def __init__(self, start: Result) -> None:
        super().__init__(start)
        assert isinstance(start.grid, ConeGrid)
        self._subreflector = ConeSeries(start.grid)
        self.series = [self._subreflector, self._main]

    def degrees(self, degree: int) -> list[int]:
        """The subreflector spreads the power, which takes less detail than the phase. More gained under 0.02 dB."""
        return [*[max(8, degree // 2)] * (len(self.series) > 1), degree]

    def result(self, coefficients: Coefficients) -> Result:
        size = self._main.stored_size(degree_of(coefficients[-1]))
        heights = self._geometry.heights(*self._main.heights(coefficients[-1], *size))
        if len(coefficients) == 1:
            return replace(self.start, heights=heights, refinement=None, as_built=None)
        return result_of(self.design, self._subreflector.mirror(coefficients[0], *size), heights, self.start.history)


_FORMS: dict[str, type[Form]] = {
    "cone": _Cone,
    "aperture": _Aperture,
    "dual": _Dual,
    "surface": _Aperture,
}


def form_of(start: Result, keep: str | None = None) -> Form:
    """`keep` names a part that is not to be shaped."""
    form, keepable = _FORMS[start.spec.form](start), start.design.geometry.parts[:-1]
    if keep is not None:
        if keep.strip().lower() not in keepable:
            raise InputError(
                f"keep {keep!r}: " + (f"must be {keepable[0]}" if keepable else "this antenna has only one mirror")
            )
        form.series = form.series[1:]
    return form
