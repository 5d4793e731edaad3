"""Patterns as CSV, and as GRASP's .cut and .grd."""

from collections.abc import Iterator, Sequence

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.number_rows import number_rows
from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.pattern import Pattern, visible_points

# For each co-polar sense: GRASP's ICOMP, and which of co and cross is its F1 (x, or right-hand) and its F2.
_GRASP_BASES = {"x": (3, [0, 1]), "y": (3, [1, 0]), "rhcp": (2, [0, 1]), "lhcp": (2, [1, 0])}


def cuts_csv(patterns: Sequence[Pattern]) -> Iterator[bytes]:
    labels = _labels(patterns)
    yield _csv_header("phi_deg,theta_deg", labels)
    for one in patterns:
        phi, theta = np.meshgrid(one.phi_deg, one.theta_deg.round(12), indexing="ij")
        yield _csv_rows(one, labels, phi.ravel(), theta.ravel(), one.cuts.reshape(-1, 2))


def grid_csv(patterns: Sequence[Pattern]) -> Iterator[bytes]:
    """u varies fastest. Points outside the unit circle are not real directions, and are left out."""
    labels = _labels(patterns)
    yield _csv_header("u,v", labels)
    for one in patterns:
        assert one.uv is not None and one.grid is not None
        u, v, visible = visible_points(one.uv)
        yield _csv_rows(one, labels, u.round(14), v.round(14), one.grid[visible])


def _labels(patterns: Sequence[Pattern]) -> list[str]:
    """The fields that tell the patterns apart, beside their frequency."""
    beam = ["beam"] if any(one.beam != "main" for one in patterns) else []
    return ["polarization", *beam] if len({one.polarization for one in patterns}) > 1 else beam


def _csv_header(angles: str, labels: list[str]) -> bytes:
    return ",".join(["frequency_ghz", angles, "co_dbi", "cross_dbi", *labels]).encode() + b"\n"


def _csv_rows(one: Pattern, labels: list[str], first: Array, second: Array, field: Array) -> bytes:
    columns = np.column_stack([np.full(len(first), one.frequency_ghz), first, second, dbi(field)])
    rows = number_rows(columns, "%.10g,%.10g,%.10g,%.4f,%.4f")
    return rows.replace(b"\n", "".join(f",{getattr(one, label)}" for label in labels).encode() + b"\n")


def grasp_cut(patterns: Sequence[Pattern]) -> Iterator[bytes]:
    """Polar cuts, one set per beam, polarisation and frequency."""
    labels = _labels(patterns)
    for one in patterns:
        start, step, count = one.theta_deg[0], np.ptp(one.theta_deg) / (len(one.theta_deg) - 1), len(one.theta_deg)
        for phi, field in zip(one.phi_deg, one.cuts, strict=True):
            # Some readers need this line to start with "Field", and treat any line of seven words as a header.
            sense = f", co-polar {one.polarization}" if "polarization" in labels else ""
            sense += f", for beam {_word(one.beam)}" if "beam" in labels else ""
            yield f"Field data in cuts, {one.frequency_ghz:.10g} GHz{sense}\n".encode()
            yield f"{start: .10E} {step: .10E} {count} {phi: .10E} {_GRASP_BASES[one.polarization][0]} 1 2\n".encode()
            yield _grasp_rows(one, field)


def grasp_grid(patterns: Sequence[Pattern]) -> Iterator[bytes]:
    """A u-v grid with u varying fastest, one set per beam, polarisation and frequency."""
    if len({_GRASP_BASES[one.polarization][0] for one in patterns}) > 1:
        raise InputError(
            "a .grd cannot hold both linear and circular polarisation; choose with --beam or --set feed.polarization"
        )
    header = ["VERSION: TICRA-EM-FIELD-V0.1", "Field data in grid", "SOURCE_FIELD_NAME: reflector"]
    if "polarization" in _labels(patterns):
        header.append(f"CO_POLAR: {' '.join(one.polarization for one in patterns)}")
    if "beam" in _labels(patterns):
        header.append(f"BEAMS: {' '.join(_word(one.beam) for one in patterns)}")
    header += [
        "FREQUENCY_NAME: frequency",
        "FREQUENCIES [GHz]:",
        "".join(f"  {one.frequency_ghz:.10E}" for one in patterns),
        "++++",
        "1",
        f"{len(patterns)} {_GRASP_BASES[patterns[0].polarization][0]} 2 1",
        *["0 0"] * len(patterns),
    ]
    yield "".join(f"{line}\n" for line in header).encode()
    for one in patterns:
        assert one.uv is not None and one.grid is not None
        yield number_rows(one.uv[None, [0, 0, -1, -1]], "% .10E % .10E % .10E % .10E")
        yield f"{len(one.uv)} {len(one.uv)} 0\n".encode()
        yield _grasp_rows(one, one.grid.reshape(-1, 2))


def _word(name: str) -> str:
    return name.replace(" ", "_")


def _grasp_rows(one: Pattern, field: Array) -> bytes:
    components = np.ascontiguousarray(field[:, _GRASP_BASES[one.polarization][1]])
    return number_rows(components.view(float), "% .10E % .10E % .10E % .10E")
