"""The files of stations, masks and rims, as people save them and as they get damaged."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from reflector_cli import InputError
from reflector_cli.formats.goal_files import read_goal
from reflector_cli.formats.surfaces.rim import read_rim
from reflector_cli.formats.text import read_text, text_of
from reflector_cli.spec.model import GoalSpec

HEADS = {
    "stations": [["longitude", "latitude"]],
    "mask": [["theta_deg", "max_dbi"]],
    "rim": [["x_m", "y_m"]],
    "grasp": [["A rim"], ["{count}"]],
}
KINDS = st.sampled_from(list(HEADS))
ROWS = st.lists(
    st.tuples(st.integers(0, 18000), st.integers(-8000, 8000)), min_size=3, max_size=8, unique_by=lambda row: row[0]
).map(lambda rows: np.array(sorted(rows)) / 100)


def read(kind, content):
    path = Path("table")
    path.write_bytes(content)
    if kind == "stations":
        return read_goal("goal", GoalSpec(stations="table", min_dbi=30), path, True, None).places
    if kind == "mask":
        return read_goal("goal", GoalSpec(mask="table"), path, True, None).mask
    return read_rim(read_text(path), kind == "grasp", None).points


def written(kind, rows, delimiter=",", end="\n", form="g"):
    lines = [*HEADS[kind], *([format(value, form) for value in row] for row in rows)]
    return "".join(delimiter.join(line) + end for line in lines).format(count=len(rows))


@seed(1)
@settings(max_examples=120, deadline=None, database=None)
@given(
    KINDS,
    ROWS,
    st.sampled_from([",", ", ", ";", "\t", " "]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["g", ".4f", "+.6E"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_spelling_gives_the_same_numbers(kind, rows, delimiter, end, form, encoding):
    assert read(kind, written(kind, rows, delimiter, end, form).encode(encoding)) == pytest.approx(rows)


@pytest.mark.slow
@seed(2)
@settings(max_examples=250, deadline=None, database=None)
@given(KINDS, ROWS, st.integers(0, 150), st.integers(0, 30), st.text(',;"#\n\t -.e019x\0é', max_size=6))
def test_a_damaged_file_gives_finite_pairs_or_a_cause(kind, rows, start, length, junk):
    text = written(kind, rows)
    try:
        table = read(kind, (text[:start] + junk + text[start + length :]).encode())
    except InputError as error:
        assert all(error.problems)
    else:
        assert table.shape[1:] == (2,) and np.isfinite(table).all()


@pytest.mark.parametrize(("head", "metres"), [("x_m,y_m\nm,m", 1), ("X [mm],Y [mm],note\n(mm),(mm)", 1e-3)])
def test_a_row_that_repeats_the_unit_is_passed_over(head, metres):
    assert read("rim", f"{head}\n1,0\n0,1\n-1,0\n".encode()) / metres == pytest.approx(
        np.array([[1, 0], [0, 1], [-1, 0]])
    )


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("rim", "x_m,y_m\nmm,mm\n1,0\n0,1\n-1,0\n", "line 2: x_m is 'mm'"),
        ("rim", "x_mm,y_mm\nm,m\n1,0\n0,1\n-1,0\n", "line 2: x_mm is 'm'"),
        ("stations", "name,lon,lat\nLagos,3,6\nAccra,0,5\nTotal,3,11\n", "line 4 is marked 'Total'"),
        ("mask", "theta_deg\n1\n2\n", '"theta_deg, max_dbi"'),
        ("mask", "theta_deg,max_dbi\n1,2460\n2,3\n", "max_dbi = 2460"),
    ],
)
def test_a_refusal_names_its_cause(kind, text, cause):
    with pytest.raises(InputError, match=cause):
        read(kind, text.encode())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("text", ["theta,gain\n0,−5.5\n", "Δz\n" + "−1 −2 −3\n" * 40, "θ°,φ°,dB\n0,0,−1\n"])
def test_a_table_with_symbols_is_decoded_as_it_was_saved(text, encoding):
    assert text_of(text.encode(encoding)) == text.replace("−", "-")
