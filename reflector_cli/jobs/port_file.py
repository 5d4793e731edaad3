"""Writing the reflection at a horn's port."""

from collections.abc import Sequence
from pathlib import Path

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.design.beam import Beam, names_of
from reflector_cli.design.result import Result
from reflector_cli.formats.atomic import ensure_writable, write_atomically
from reflector_cli.formats.touchstone import MARK, touchstone_file
from reflector_cli.study.pattern import Pattern
from reflector_cli.study.study import study_of
from reflector_cli.verdict.port_band import port_bands, swept_reflections


def port_files(beams: Sequence[Beam], path: Path) -> dict[Path, Beam]:
    """A file has one port, so each further polarisation has a file beside it. Refuses what cannot be written."""
    if len(names_of(beams)) != 1:
        raise InputError(f"{path}: holds the port of one beam; choose it with `beam`")
    beams[0].feed.refuse_without_port(f"{path}:")
    others = {path.with_stem(f"{path.stem}-{one.feed.polarization}"): one for one in beams[1:]}
    for file in others:
        ensure_writable(file)
        if file.is_file() and not file.read_bytes().startswith(MARK.encode()):
            raise InputError(f"{file}: is a file of your own, which {path.name} would replace; choose another name")
    return {path: beams[0], **others}


def write_port(result: Result, patterns: Sequence[Pattern], path: Path, whole_bands: bool) -> list[Path]:
    """For the beam and the method of these patterns."""
    files = port_files([*dict.fromkeys(one.beam_in(result) for one in patterns)], path)
    for file, beam in files.items():
        found = {one.frequency_ghz: one.s11 or 0j for one in patterns if one.beam_in(result) is beam}
        bands = port_bands(beam, found) if whole_bands and {*found} == {*beam.frequencies_ghz} else ()
        with prefixed(file):
            for band in bands:
                found = swept_reflections(study_of(result, method=patterns[0].method), beam, band) | found
        write_atomically(file, touchstone_file(beam, patterns[0].method, found, bands))
    return [*files]
