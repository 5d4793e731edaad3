"""The classes of ETSI EN 302 217-4 V2.2.1, for point-to-point antennas.

The figures are from the transcription in github.com/PavolCapek/antenna-toolkit-dev, and were not checked against
the standard's own pages. Of all its classes, only 1C has an envelope in elevation.
"""

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.demand import Setting
from reflector_cli.requirements.goals.link_envelope import LinkEnvelope, Row, in_azimuth
from reflector_cli.requirements.goals.mounting import mounts_deg, ports_on

# The class, its range in GHz, and the corners θ:dBi of its co-polar | cross-polar envelopes.
# 3A is for an antenna with vertical polarisation only. 3B has this co-polar envelope if horizontal, and else 3A's.
_TABLE = """
2    3 14     5:26 10:20 20:12 50:5 65:2 80:2 105:-20 | 5:10 10:5 15:5 30:-3 70:-3 100:-20
2   14 20     5:25 15:13 20:10 70:0 80:-8 100:-18 160:-20 | 5:10 7:7 15:2 20:2 25:-1 45:-1 70:-10 90:-20
2   20 24     5:20 10:12 20:10 50:2 70:0 100:-20 | 5:-5 20:-5 35:-7 100:-25
2   24 30     5:23 12:13 30:4 70:-1 100:-18 | 5:2 15:2 25:-4 80:-20
2   30 47     5:25 10:17 15:13 25:8 30:4 70:-4 90:-17 | 5:5 15:5 20:0 25:-4 55:-6 75:-18
2   47 71     5:25 10:17 15:14 40:2 70:-2 90:-18 | 5:5 15:5 20:0 60:-8 75:-18
2   71 86     5:25 15:10 20:7 40:2 70:-2 88.75:-7 100:-7 100:-10 | 5:5 15:5 20:0 60:-8 100:-10
3    3 14     5:20 20:8 70:-5 100:-25 | 5:5 10:0 13:-5 20:-5 40:-6 50:-10 75:-15 95:-25
3   14 20     5:18 10:9 25:2 60:-4 95:-27 | 5:5 10:1 30:-13 50:-15 85:-25 95:-31
3   20 24     5:20 10:12 20:7 40:3 50:0 100:-23 | 5:-5 10:-5 15:-8 35:-8 100:-30
3   24 30     5:20 20:5 55:0 100:-23 180:-25 | 5:-3 20:-3 80:-25
3A  30 47     5:16 10:9 15:5 20:0 40:-7 50:-8 65:-10 75:-10 90:-17 | 5:5 15:5 20:0 40:-7 50:-8 65:-10 75:-10 90:-17
3B  30 47     5:20 10:11 15:6 20:0 50:-1 70:-4 90:-17 | 5:-2 8:-5 12:-10 20:-10 30:-12 50:-15 70:-17
3A  47 71     5:16 10:9 15:5 20:0 40:-7 50:-8 65:-10 75:-10 90:-17 | 5:5 15:5 20:0 40:-7 50:-8 65:-10 75:-10 90:-17
3B  47 71     5:16 10:6 20:1 75:-10 90:-17 | 5:-4 10:-8 40:-8 65:-10 75:-18
3   71 86     5:16 10:9 20:1 50:-1 70:-4 90:-17 | 5:3 15:3 20:-2 60:-10 90:-17
4 3 14 5:16 10:5 20:-7 50:-18 70:-20 85:-24 105:-30 | 5:5 10:0 13:-5 20:-15 30:-20 40:-24 45:-24 70:-25 85:-25 105:-33
4   14 20     5:18 10:9 20:-4 40:-13 80:-25 100:-30 | 5:-3 13:-7 20:-15 30:-20 65:-22 95:-31
4   20 24     5:18 10:9 20:-4 40:-13 80:-25 100:-30 | 5:-5 13:-7 20:-15 30:-20 65:-22 95:-31
4   24 30     5:18 10:9 20:-4 40:-13 80:-25 100:-30 | 5:-3 13:-7 20:-15 30:-20 65:-22 95:-31
4   30 47     5:12 10:5 20:-4 40:-13 90:-24 | 5:-4 10:-10 30:-20 70:-22 100:-27
4   71 86     5:12 10:5 20:-4 90:-21 | 5:0 15:0 20:-4 90:-21
"""


def _ranges(name: str) -> list[tuple[float, float, Array, Array]]:
    found = []
    for own, low, high, rest in (line.split(maxsplit=3) for line in _TABLE.strip().splitlines()):
        if own == name:
            co, cross = (np.array([one.split(":") for one in text.split()], float) for text in rest.split("|"))
            found.append((float(low), float(high), co, cross))
    return found


class Etsi(LinkEnvelope):
    def __init__(self, name: str, setting: Setting) -> None:
        mounts = mounts_deg(setting.up, setting.spec.planes_deg)
        is_vertical = all(ports_on(up, one) == ["V"] for up in mounts for one in setting.polarizations)
        plain = _ranges(name) + (_ranges(f"{name}A") if is_vertical else [])
        rows = [Row(low, high, in_azimuth(co) + in_azimuth(cross, True)) for low, high, co, cross in plain]
        if not is_vertical:
            for (low, high, co, cross), of_a in zip(_ranges(f"{name}B"), _ranges(f"{name}A"), strict=True):
                curves = in_azimuth(co, port="H") + in_azimuth(of_a[2], port="V") + in_azimuth(cross, True)
                rows.append(Row(low, high, curves))
        super().__init__(setting, sorted(rows, key=lambda row: row.low_ghz))

    def notes(self, frequency_ghz: float) -> list[Finding]:
        return [*super().notes(frequency_ghz), Finding("etsi_edition")]
