"""A horn's profile, from a table of its wall."""

import numpy as np

from reflector_cli.formats.csv_table import read_columns
from reflector_cli.spec.tables import ProfileTable


def read_profile(text: str) -> ProfileTable:
    columns, note = read_columns(text, [{"radius_m": "r.*", "z_m": "z.*"}])
    return ProfileTable(np.column_stack([columns["radius_m"], columns["z_m"]]), note=note)
