"""Makes reflector_cli/antenna/noise/absorption.csv. Only this script needs `pip install am-python`.

Run it from the repository's root: python -m scripts.make_absorption_table
"""

import tempfile
from pathlib import Path

import am
import numpy as np

from reflector_cli.requirements.sky.atmosphere import ABSORPTION_FILE, TABLE_HEIGHTS_KM, air, standard_vapour_g_m3

HEADER = """\
# The absorption of clear air in nepers per km, at each height of the standard atmosphere (dry_0 is at 0 km).
# "dry" is for dry air, and "wet" for the spectral lines of 1 g/m³ of water vapour, without their continuum.
# Made by scripts/make_absorption_table.py with version 14 of the am atmospheric model, by Scott Paine. That program is
# a work of the United States and may be used freely, with attribution and credit to the Smithsonian Astrophysical
# Observatory.
"""
# Closer steps where the absorption bends: at low frequencies, round the water line, and in the oxygen band.
STEPS_GHZ = [(0.3, 1, 0.1), (1, 4, 0.5), (4, 18, 1), (18, 21, 0.5), (21, 23.5, 0.125), (23.5, 28, 0.5), (28, 48, 1)]
STEPS_GHZ += [(48, 51, 0.5), (51, 56, 0.125), (56, 64, 1), (64, 69, 0.125), (69, 74, 0.5), (74, 101, 2)]
FREQUENCIES_GHZ = np.sort(
    np.concatenate([[22.235], *(np.arange(low, high - 1e-9, step) for low, high, step in STEPS_GHZ)])
)


def absorption(height_km, column):
    """Of a layer that is 1 km thick."""
    kelvin, pressure_hpa = air(height_km)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "layer.amc").write_text(
            "f 0.3 GHz 100 GHz 0.005 GHz\noutput f GHz tau\ntol 0\nT0 2.7 K\n"
            f"layer\nP {pressure_hpa:.6g} mbar\nT {kelvin:.6g} K\nh 1000 m\ncolumn {column}\n"
        )
        model = am.Model(str(path), [])
        model.compute()
    return np.interp(FREQUENCIES_GHZ, model.frequency, model.outputs["opacity"].values)


def water_lines(height_km):
    (kelvin, pressure_hpa), density = air(height_km), standard_vapour_g_m3(height_km)
    return absorption(height_km, f"h2o_lines vmr {density * kelvin / 216.7 / pressure_hpa:.6g}") / density


if __name__ == "__main__":
    columns = {f"dry_{height:g}": absorption(height, "dry_air vmr") for height in TABLE_HEIGHTS_KM}
    columns |= {f"wet_{height:g}": water_lines(height) for height in TABLE_HEIGHTS_KM}
    rows = (
        ",".join([f"{frequency:.6g}", *(f"{value:.3g}" for value in values)])
        for frequency, *values in zip(FREQUENCIES_GHZ, *columns.values(), strict=True)
    )
    ABSORPTION_FILE.write_text(HEADER + "\n".join([f"# ghz,{','.join(columns)}", *rows]) + "\n", encoding="utf-8")
