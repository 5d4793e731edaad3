"""From the file that a coverage names to its polygons."""

from pathlib import Path

import numpy as np

from reflector_cli.antenna.region_tables import RegionTable
from reflector_cli.antenna.spec import CoverageSpec
from reflector_cli.formats.csv_table import VIEW_COLUMNS, read_columns
from reflector_cli.formats.geojson import read_geojson
from reflector_cli.formats.text import read_text


def read_region(path: Path, coverage: CoverageSpec) -> RegionTable:
    text = read_text(path)
    if coverage.shape == "geo" or text.lstrip().startswith("{"):
        return read_geojson(text)
    return RegionTable.of_ring(np.column_stack(list(read_columns(text, [VIEW_COLUMNS], in_order=True).values())))
