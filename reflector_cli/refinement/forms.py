"""Each form of antenna as series, and as a result again."""

from abc import ABC, abstractmethod

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.geometry.aperture import ApertureGeometry
from reflector_cli.antenna.grid import ConeGrid
from reflector_cli.antenna.result import Iteration, Result
from reflector_cli.refinement.aperture_series import ApertureSeries
from reflector_cli.refinement.cone_series import SizedConeSeries
from reflector_cli.refinement.series import Series
from reflector_cli.refinement.zernike import degree_of
from reflector_cli.synthesis.cone.assemble import assemble_surface
from reflector_cli.synthesis.nodes import result_of


class Form(ABC):
    series: Series

    def __init__(self, design: Design) -> None:
        self.design = design

    @abstractmethod
    def result(self, coefficients: Array, history: tuple[Iteration, ...]) -> Result:
        """The series on a grid that holds it."""


class _Cone(Form):
    series: SizedConeSeries

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        cone = design.geometry.grid(4, 8)
        assert isinstance(cone, ConeGrid)
        self.series = SizedConeSeries(cone, design.beam_frame, design.geometry.diameter_m)

    def result(self, coefficients: Array, history: tuple[Iteration, ...]) -> Result:
        size = self.series.stored_size(degree_of(coefficients))
        return assemble_surface(self.design, *self.series.distances(coefficients, *size), history)


class _Aperture(Form):
    series: ApertureSeries

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        assert isinstance(design.geometry, ApertureGeometry)
        self._geometry, self.series = design.geometry, ApertureSeries(design.geometry.aperture)

    def result(self, coefficients: Array, history: tuple[Iteration, ...]) -> Result:
        grid, z_m = self.series.heights(coefficients, *self.series.stored_size(degree_of(coefficients)))
        return result_of(
            self.design, self.series.aperture.mirror(grid, z_m), self._geometry.heights(grid, z_m), history
        )


_FORMS: dict[str, type[Form]] = {
    "cone": _Cone,
    "aperture": _Aperture,
}


def form_of(design: Design) -> Form:
    return _FORMS[design.spec.form](design)
