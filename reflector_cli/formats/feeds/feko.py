"""A feed from a FEKO .ffe file: for each frequency and request, `#Key: value` lines, column names and rows."""

import re
from functools import partial

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds.cuts import Cut
from reflector_cli.formats.feeds.rows import check_direction_count, checked_ghz, spherical_cuts
from reflector_cli.formats.feeds.sets import FieldSet
from reflector_cli.formats.number_rows import Lines, numbered_lines, numbers_in, real_rows

_COLUMNS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_PLACEMENT = {"origin": [0, 0, 0], "u-vector": [1, 0, 0], "v-vector": [0, 1, 0]}


def is_feko(head: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*(## *File Type *:|# *No\. of Theta Samples)", head))


def read_feko(text: str) -> list[FieldSet]:
    blocks: list[tuple[dict[str, str], list[str], Lines]] = []
    for number, whole in numbered_lines(text):
        line = whole.partition("**")[0].strip()
        key, colon, value = line.lstrip("#").lower().partition(":") if line.startswith("#") else ("", "", "")
        if line.startswith("##"):
            if key.strip() == "file type" and "farfield" not in value.replace(" ", ""):
                raise InputError(f"is FEKO's {value.strip()[:40]}; a feed needs the far field, as .ffe")
        elif line.startswith("#"):
            if not blocks or blocks[-1][2]:
                blocks.append(({}, [], []))
            keys, names, _ = blocks[-1]
            if colon:
                keys[" ".join(key.split())] = value.strip()
            elif not names:
                names += [name.replace(" ", "").rstrip("'") for name in re.findall(r'"([^"]*)"', key)]
        elif line and blocks:
            blocks[-1][2].append((number, line))
        elif line and numbers_in(line):
            raise InputError(f"line {number} contains numbers before any #Frequency or column names")
    if not blocks:
        raise InputError("is not a FEKO far field: it has no block of #Key: value lines")
    return [_set(*block) for block in blocks]


def _set(keys: dict[str, str], names: list[str], rows: Lines) -> FieldSet:
    if "incident wave direction" in keys or keys.get("result type") == "rcs":
        raise InputError("contains a radar cross-section (RCS), not an antenna's pattern; export gain or directivity")
    if (system := keys.get("coordinate system", "spherical")) != "spherical":
        raise InputError(f"has the coordinate system {system[:30].title()}; request the far field in Spherical")
    if missing := [name for name in _COLUMNS if name not in names]:
        raise InputError(f"has no column named {', '.join(missing)}; export the far field with its complex E field")
    count = _number(keys, "no. of theta samples") * _number(keys, "no. of phi samples")
    check_direction_count(count)
    if len(rows) != count:
        raise InputError(f"is cut short or damaged: a block declares {count:g} rows but has {len(rows)}")
    notes = tuple(
        f"has the {key} {keys[key][:60]}. This is ignored: the pattern's own origin and axes are used for the feed"
        for key, usual in _PLACEMENT.items()
        if key in keys and numbers_in(keys[key].strip("()")) != usual
    )
    label = " ".join(keys[key][:40] for key in ("configuration name", "request name") if key in keys)
    frequency = checked_ghz(_number(keys, "frequency") / 1e9)
    return FieldSet(partial(_cuts, names, rows), frequency, label=label, notes=notes)


def _number(keys: dict[str, str], key: str) -> float:
    values = numbers_in(keys.get(key, "").replace(",", "."))
    if len(values) != 1 or values[0] <= 0:
        raise InputError(f"has a block without one positive number after #{key.capitalize()}:")
    return values[0]


def _cuts(names: list[str], rows: Lines) -> list[Cut]:
    wanted = [names.index(name) for name in _COLUMNS]
    return spherical_cuts(real_rows(rows, len(names), wanted))
