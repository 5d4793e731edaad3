"""The coverage of a beam other than the main one."""

from typing import Any

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import about_centre, from_centre
from reflector_cli.requirements.coverage.area import mapped
from reflector_cli.requirements.coverage.contours import Shape
from reflector_cli.spec.tables import RegionTable


class FurtherShape(Shape):
    """The shape `own`, turned from the antenna's axis to `centre_deg`. Places keep the coordinates of `main`."""

    def __init__(self, own: Shape, main: Shape, centre_deg: complex) -> None:
        self._own, self._main, self._centre_deg = own, main, centre_deg
        # Only the main beam's coverage should lie round the antenna's aim.
        self.notes = [note for note in own.notes if not note.startswith("coverage.aim_deg")]
        self.rows, self.outline_note = [], None
        self.satellite, self.land = main.satellite, None if centre_deg else own.land

    def edges(self, spacing_deg: float) -> list[Array]:
        return [from_centre(edge, self._centre_deg) for edge in self._own.edges(spacing_deg)]

    def covers(self, view_deg: Array) -> Array:
        return self._own.covers(about_centre(view_deg, self._centre_deg))

    def drawn(self) -> Any:
        return mapped(self._own.drawn(), lambda view_deg: from_centre(view_deg, self._centre_deg))

    def view_of(self, places: Array) -> Array:
        return self._main.view_of(places)

    def place_of(self, view_deg: complex) -> complex:
        return self._main.place_of(view_deg)

    def seen(self, table: RegionTable) -> tuple[Any, list[str]]:
        return self._main.seen(table)

    def sees(self, places: Array) -> Array:
        return self._main.sees(places)

    def sky(self) -> Any:
        return self._main.sky()
