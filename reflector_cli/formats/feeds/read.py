"""Choosing the reader for a feed file."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds import cst_source, cst_text, feko, grasp, hfss, table, ticra_sph
from reflector_cli.formats.feeds.sets import Choice, FieldSet, chosen_tables
from reflector_cli.formats.parsed import Parsed
from reflector_cli.formats.text import read_text, require_file
from reflector_cli.hardware.feeds.pointing import centre_in_file_m
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import FeedTable


class _Reader(NamedTuple):
    name: str
    extensions: tuple[str, ...]
    recognises: Callable[[str], bool]  # from the start of the text
    read: Callable[[str], list[FieldSet]]


_READERS = [
    _Reader("FEKO .ffe", (".ffe",), feko.is_feko, feko.read_feko),
    _Reader("CST .ffs", (".ffs",), cst_source.is_cst_source, cst_source.read_cst_source),
    _Reader("CST text", (), cst_text.is_cst_text, cst_text.read_cst_text),
    _Reader("HFSS .ffd", (".ffd",), hfss.is_hfss, hfss.read_hfss),
    _Reader("TICRA .sph", (".sph", ".swe", ".swef"), ticra_sph.is_sph, ticra_sph.read_sph),
    _Reader("GRASP .cut", (".cut",), grasp.is_grasp, grasp.read_grasp),
    _Reader("table", (".csv", ".tsv", ".txt", ".dat", ".tab"), lambda head: False, table.read_table),
]
_TABLE = "a CSV of theta_deg, phi_deg, gain_db"
# Name: (extensions, a pattern that identifies the text, what to export instead).
_NOT_READ = {
    "an ITU GIMS contour file (.gxt)": ((".gxt",), r"^\[(FormatInfo|GeoMain)\]", f"the feed's pattern, as {_TABLE}"),
    "a NEC file": ((".nec",), r"NUMERICAL ELECTROMAGNETICS? CODE|- RADIATION PATTERNS -|^GW +\d+ +\d+ ", _TABLE),
    "an MSI Planet file": ((".msi", ".pln"), r"^HORIZONTAL[ \t]+\d+[ \t]*$", _TABLE),
    "a GRASP grid (.grd)": ((".grd",), r"^\+{4}[ \t]*$", "spherical cuts, as .cut"),
}


def read_feed(path: Path, spec: Spec, parsed: Parsed) -> tuple[FeedTable, tuple[FeedTable, ...]]:
    """The pattern for synthesis, and those at the file's other frequencies."""
    require_file(path)
    extension = Path(path.name.lower().removesuffix(".gz")).suffix
    _refuse_unsupported(extension, "")
    feed, band_ghz = spec.feed, tuple(spec.analysis.listed_ghz)
    is_aside = 0 < (feed.beam_direction_deg or [0])[0] < 180
    choice = Choice(feed.set, feed.frequency_ghz, band_ghz, tuple(centre_in_file_m(feed).tolist()), is_aside)
    return parsed.once(_read, extension, read_text(path), choice)


def _read(extension: str, text: str, choice: Choice) -> tuple[FeedTable, tuple[FeedTable, ...]]:
    head = text[:20_000]
    reader = next((one for one in _READERS if one.recognises(head)), None)
    reader = reader or next((one for one in _READERS if extension in one.extensions), None)
    try:
        if reader is None:
            known = ", ".join(extension for one in _READERS for extension in one.extensions)
            raise InputError(f"has content that is not recognised, and its extension is not one of {known}")
        sets = reader.read(text)
    except InputError:
        _refuse_unsupported("", head)
        raise
    return chosen_tables(sets, choice, reader.name)


def _refuse_unsupported(extension: str, head: str) -> None:
    for name, (extensions, mark, instead) in _NOT_READ.items():
        if extension in extensions or re.search(mark, head, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"is {name}, which cannot be read as a feed; export {instead} instead") from None
