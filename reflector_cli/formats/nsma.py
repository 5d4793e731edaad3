"""Reading an NSMA WG16.99.050 file as a mask. Its lines are `KEY:,value` or `angle,level`, and `!` starts a comment."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.formats.csv_text import NUMBER, table_lines
from reflector_cli.numerics.arrays import Array
from reflector_cli.spec.tables import EnvelopeCut, GoalTable

DESIGNATORS = {"H": "H", "V": "V", "rhcp": "RCP", "lhcp": "LCP"}  # of each port
_PORTS = {name: port for port, name in DESIGNATORS.items()} | {"SLR": "", "SLL": ""}
_IS_ELEVATION = {"AZ": False, "H": False, "EL": True, "V": True}
_DBI = {"DBI": 0.0, "DBD": 2.15}
_KEY = re.compile(r"([A-Z]{5}[A-Z0-9])\s*(?::|(?=[,;\t]))[\s,;]*(.*)")
_OF_CUT = "POLARI", "NUPOIN"
_MAX_ABOVE_DB = 10  # a higher relative level is a loss with no sign, or in another unit
_MAX_DBI = 400


@dataclass
class _Block:
    """One cut as it is written. `keys` are its own, and those in force where it starts."""

    line: int
    keys: dict[str, str]
    rows: list[tuple[int, float, float]] = field(default_factory=list)


def is_nsma(text: str) -> bool:
    """Refuses the older format."""
    if re.search(r'(?im)^[ \t"]*(REVNUM|GUNITS|PATCUT)\b', text):
        return True
    if re.search(r"(?im)^[ \t]*(HH|VV|HV|VH)[ \t,]+\d+[ \t,]*$", text):
        raise InputError(
            "looks like NSMA's older format, WG16.89.003, which has no keys and is not read. Use the maker's file in "
            "the format WG16.99.050, or a CSV of theta_deg and max_dbi"
        )
    return False


def read_nsma(name: str, text: str, file_name: str) -> GoalTable:
    keys, blocks = _parsed(text)
    _refuse_missing_cuts(keys, blocks)
    of_gain, _, of_rows = (one.strip() for one in (keys.get("GUNITS") or "DBI/DBR").partition("/"))
    if of_gain not in _DBI or of_rows not in (*_DBI, "DBR", "LIN"):
        raise InputError(f"GUNITS is {keys['GUNITS']}: must be DBI or DBD, a /, and DBR, DBI, DBD or LIN")
    gain_dbi = None if (gain := _number(keys, "MDGAIN")) is None else gain + _DBI[of_gain]
    cuts = []
    for block in blocks:
        with prefixed(f"the cut at line {block.line}"):
            cuts.append(_cut(block, of_rows, gain_dbi))
    if all(cut.is_cross for cut in cuts):
        raise InputError("has no co-polar cut, such as POLARI:,H/H")
    listed = [cut.frequency_ghz for cut in cuts if cut.frequency_ghz]
    listed += [mhz / 1000 for key in ("LOWFRQ", "HGHFRQ") if (mhz := _number(keys, key))]
    notes = [] if keys.get("GUNITS") else ["has no GUNITS, so it is read as DBI/DBR"]
    notes += ["is a typical pattern, so its nulls are limits too"] if keys.get("PATTYP") == "TYPICAL" else []
    band_ghz = (min(listed), max(listed)) if listed else None
    note = "\n".join(f"{file_name}: {one}" for one in notes) or None
    return GoalTable(name, note=note, cuts=EnvelopeCut.packed(cuts), gain_dbi=gain_dbi, band_ghz=band_ghz)


def _parsed(text: str) -> tuple[dict[str, str], list[_Block]]:
    keys, blocks, is_ended = dict[str, str](), list[_Block](), False
    for number, line in table_lines(text):
        line = line.partition("!")[0].replace('"', "").strip(" \t,;").upper()
        # Where another mark separates the cells, a comma between two digits is a decimal point.
        line = re.sub(r"(?<=\d),(?=\d)", ".", line) if re.search(r"[\d:][;\t]", line) else line
        if found := _KEY.fullmatch(line):
            key, value = found.groups()
            if is_ended:
                raise InputError(f"line {number}: {key} follows ENDFIL; a file must hold one antenna")
            is_ended = key == "ENDFIL"
            if key == "PATCUT" or (key == "POLARI" and blocks and blocks[-1].rows):
                blocks.append(_Block(number, {"PATCUT": blocks[-1].keys["PATCUT"]} | keys if blocks else {**keys}))
            (blocks[-1].keys if blocks and key in ("PATCUT", *_OF_CUT) else keys)[key] = value
        elif re.match(r"[-+]?[.\d]", line):
            cells = re.split(r"\s*[,;\t]\s*| +", line)
            if not (blocks and len(cells) in (2, 3) and all(map(NUMBER.fullmatch, cells))):
                wanted = "must be an angle and a level, with any phase" if blocks else "comes before any PATCUT"
                raise InputError(f"line {number}: the row {line[:40]!r} {wanted}")
            blocks[-1].rows.append((number, float(cells[0]), float(cells[1])))
        elif blocks and blocks[-1].rows and re.search(r"[,;\t ][-+]?[.\d]+$", line) and not line.startswith("#"):
            raise InputError(f"line {number}: {line[:40]!r} is neither a key nor a row; start a comment with !")
    return keys, blocks


def _number(keys: dict[str, str], key: str) -> float | None:
    """A tolerance or a unit may follow it."""
    if not (text := keys.get(key)):
        return None
    if not (found := re.match(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d{1,2})?(?=$|[\s,;]|DB|MHZ|\+/-|±)", text)):
        raise InputError(f"{key} is {text[:40]!r}: must be a number")
    return float(found[0])


def _refuse_missing_cuts(keys: dict[str, str], blocks: list[_Block]) -> None:
    if not blocks:
        raise InputError("has no PATCUT, so it holds no envelope")
    counts = Counter(block.keys.get("PATFRE") for block in blocks)
    expected = [("NOFREQ", keys, len(counts))]
    expected += [("NUMCUT", block.keys, counts[block.keys.get("PATFRE")]) for block in blocks]
    expected += [("NUPOIN", block.keys, len(block.rows)) for block in blocks]
    for key, own, count in expected:
        if count < (_number(own, key) or 0):
            raise InputError(f"{key} is {own[key]}, but only {count} follow; is the file cut short?")


def _cut(block: _Block, unit: str, gain_dbi: float | None) -> EnvelopeCut:
    if (plane := block.keys["PATCUT"]) not in _IS_ELEVATION:
        raise InputError(f"PATCUT is {plane[:20]!r}: only the cuts AZ, EL, H and V are read")
    names = [one.strip() for one in block.keys.get("POLARI", "").split("/") if one.strip()]
    if len(names) > 2 or not {*names} <= {*_PORTS}:
        raise InputError(f"POLARI is {block.keys['POLARI'][:20]!r}: must be two of {', '.join(_PORTS)}, as in H/V")
    if len(block.rows) < 2:
        raise InputError("needs two rows or more")
    lines, angles, levels = np.array(block.rows).T
    if unit == "LIN":
        if levels.min() < 0:
            raise InputError(f"line {lines[levels.argmin()]:.0f}: a level in LIN cannot be negative; check GUNITS")
        levels = 20 * np.log10(levels.clip(1e-10))
    if unit in _DBI:
        levels = levels + _DBI[unit]
    elif gain_dbi is None:
        raise InputError("its levels are relative to the gain, but the file has no MDGAIN")
    elif levels.max() > _MAX_ABOVE_DB:
        raise InputError(
            f"line {lines[levels.argmax()]:.0f}: the level is {levels.max():.4g} dB above MDGAIN. In {unit} it must be "
            "relative to that gain; check its sign, and GUNITS"
        )
    else:
        levels = levels + gain_dbi
    if (is_wrong := (np.abs(levels) > _MAX_DBI) | (np.abs(angles - 90) > 270)).any():
        raise InputError(
            f"line {lines[is_wrong.argmax()]:.0f}: the angle must be from -180 to 360, and the level within "
            f"±{_MAX_DBI} dBi"
        )
    points = _round_the_circle(np.column_stack([angles, levels, lines]))
    ghz, port = (_number(block.keys, "PATFRE") or 0) / 1000, _PORTS[names[0]] if names else ""
    return EnvelopeCut(ghz, _IS_ELEVATION[plane], port, len({*names}) > 1, points)


def _round_the_circle(rows: Array) -> Array:
    """From angles, levels and line numbers (n, 3) to points that ascend within ±180°. Half a cut is mirrored."""
    rows = rows[::-1] if np.sign(np.diff(rows[:, 0])).sum() < 0 else rows
    is_whole = rows[:, 0].min() < 180 < rows[:, 0].max()
    rows[:, 0] -= 360 * (rows[:, 0] > 180)
    if len(falls := np.flatnonzero(np.diff(rows[:, 0]) < 0) + 1):
        if falls[1:].size or rows[-1, 0] > rows[0, 0]:
            raise InputError(f"line {rows[falls[-1], 2]:.0f}: the angles are not in order")
        rows = np.roll(rows, -falls[0], axis=0)
    points = rows[:, :2]
    if points[0, 0] >= 0 or points[-1, 0] <= 0:
        image = points[::-1] * [-1, 1]
        points = np.vstack([image, points] if points[0, 0] >= 0 else [points, image])
    if not np.ptp(rows[:, 0]):
        raise InputError("needs two different angles")
    behind_deg = 360 - np.ptp(points[:, 0])
    if behind_deg and (is_whole or behind_deg <= np.diff(points[:, 0]).max()):
        level = points[-1, 1] + (points[0, 1] - points[-1, 1]) * (180 - points[-1, 0]) / behind_deg
        points = np.vstack([[-180, level], points, [180, level]])
    return points
