"""Reading the surface file that a spec names."""

import re
from pathlib import Path

from reflector_cli.common.errors import InputError
from reflector_cli.formats.surfaces.points import read_points
from reflector_cli.formats.surfaces.sfc import read_sfc
from reflector_cli.formats.text import read_text
from reflector_cli.formats.units import metres_in
from reflector_cli.spec.tables import SurfaceTable


def read_surface(path: Path, unit: str | None) -> SurfaceTable:
    text = read_text(path)
    if ".sfc" in path.name.lower():
        (points, stated), notes = read_sfc(text), []
    else:
        listed = read_points(text)
        if listed.mapped:
            raise InputError(
                f'is a map of deviations ("{listed.mapped.heading[:60]}"), not a surface; describe the design, and '
                "give this file to reflector compare"
            )
        points, stated, notes = listed.points, listed.unit, listed.notes
    if frame := re.match(r"Reflector surface, in \w+, (main|rim) frame", text):
        notes.append(f"was exported in the {frame[1]} frame, and its z axis is assumed to be the beam axis")
    return SurfaceTable(points * metres_in(stated, unit, "reflector.units"), note="\n".join(notes) or None)


def read_subreflector(path: Path, unit: str | None) -> SurfaceTable:
    table = read_surface(path, unit)
    if table.points is not None and table.points.ndim == 3:
        raise InputError(
            "is a GRASP grid, which extends beyond the rim and usually has axes of its own. Give the subreflector as a "
            "list of points that ends at its rim, in the main reflector's axes, such as from reflector export RESULT "
            "--part subreflector -o sub.csv"
        )
    return table
