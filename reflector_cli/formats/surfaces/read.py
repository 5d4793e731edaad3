"""From the file that a spec names to a surface."""

import re
from pathlib import Path

from reflector_cli.antenna.tables import SurfaceTable
from reflector_cli.formats.surfaces.points import read_points
from reflector_cli.formats.surfaces.sfc import read_sfc
from reflector_cli.formats.text import read_text
from reflector_cli.formats.units import metres_in


def read_surface(path: Path, unit: str | None) -> SurfaceTable:
    text = read_text(path)
    points, stated = (read_sfc if ".sfc" in path.name.lower() else read_points)(text)
    frame = re.match(r"Reflector surface, in \w+, (main|rim) frame", text)
    note = frame and f"was exported in the {frame[1]} frame, and its z axis is taken for the beam's"
    return SurfaceTable(points * metres_in(stated, unit, "reflector.units"), note=note)
