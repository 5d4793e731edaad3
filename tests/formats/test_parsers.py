"""Each parser, fed files that are saved another way or damaged."""

import gzip
from contextlib import suppress
from dataclasses import astuple, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reflector_cli import InputError, load_design, read_result
from reflector_cli.formats.table_files import read_tables
from reflector_cli.formats.text import read_bytes
from tests.cases import CONFIGS, PAPER, with_coverage
from tests.feed_files import csv, cut, ffd, sph

COARSE = np.arange(0, 91, 5.0)


FEED, CIRCLE = {"model": "table"}, {"alpha_c_deg": 8}
# Name: a clean text, the field of `Tables` that it fills, and the keys of [feed] or [coverage] that go with it.
FILES = {
    "feed.cut": (cut(theta=COARSE, phi=[0, 45, 90]), "feed", FEED),
    "feed.ffd": (ffd(theta=COARSE), "feed", FEED),
    "feed.sph": (sph(), "feed", FEED),
    "feed.csv": (csv("theta_deg,e_plane_db,h_plane_db", (12, 8)), "feed", FEED),
    "corners.csv": ("x_deg,y_deg\n-5.5,-4.25\n7.125,-3\n0,6.5\n", "region", {"shape": "polygon"}),
    "density.csv": ((CONFIGS / "density-table.csv").read_text(), "density", CIRCLE | {"density": "table"}),
    "land.geojson": (
        (CONFIGS / "australia.geojson").read_text(),
        "region",
        {"shape": "geo", "satellite_longitude_deg": 150},
    ),
}
SPREADSHEET_STYLES = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "spaces": lambda text: text.replace(",", "   "),
    "quoted decimal commas": lambda text: "\n".join(
        '"' + line.replace(",", '","').replace(".", ",") + '"' for line in text.split()
    ),
    "trailing commas": lambda text: text.replace("\n", ",,\n") + ",,,\n",
    "reversed columns": lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.split()),
    "an extra column": lambda text: "\n".join(f"row {index},{line}" for index, line in enumerate(text.split())),
    "a true minus sign": lambda text: text.replace("-", "−"),
    "as it is": lambda text: text,
}


def loaded(name, content):
    Path(name).write_bytes(content)
    keys = FILES[name][2] | {"file": name}
    return with_coverage(CIRCLE, **keys) if FILES[name][1] == "feed" else with_coverage(keys)


@cache
def clean_design(name):
    return loaded(name, FILES[name][0].encode())


def read(name, content):
    """Only the table, since a whole design takes much longer."""
    spec = clean_design(name).spec
    Path(name).write_bytes(content)
    return getattr(read_tables(spec, Path()), FILES[name][1])


@cache
def clean_table(name):
    return read(name, FILES[name][0].encode())


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=25)
@given(
    style=st.sampled_from(sorted(SPREADSHEET_STYLES)),
    title=st.sampled_from(["", "Mesuré à 12,5 GHz; ±0,1°\n", "sep=;\n", "# gain of horn 3\n\n"]),
    case=st.sampled_from([str, str.upper, str.title]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\n\r\n", " \n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    zipped=st.booleans(),
)
def test_a_file_saved_another_way_gives_the_same_values(name, style, title, case, line_end, encoding, zipped):
    text = FILES[name][0]
    if name.endswith(".csv"):
        text = title + SPREADSHEET_STYLES[style](text)
    text = case(text).replace("\n", line_end)
    content = (text.replace("−", "-") if encoding == "cp1252" else text).encode(encoding)
    found, plain = read(name, gzip.compress(content) if zipped else content), clean_table(name)
    if name.endswith(".csv") and style == "an extra column":
        assert '"row 0"' in found.note.lower()
        found = replace(found, note=None)
    np.testing.assert_equal(astuple(found), astuple(plain))


JUNK = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b"-",
    b"nan",
    b"1e999",
    b"9" * 30,
    b"\0",
    b"\xff",
    b"[",
    b"}",
    b"null",
    b" 0 ",
    b"e",
]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1).map(lambda share: share**3), st.sampled_from([0, 1, 3, 40, 10**6]), st.sampled_from(JUNK)
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    for share, length, junk in edits:
        start = int(share * len(content))
        content = content[:start] + junk + content[start + length :]
    return content


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=50)
@given(edits=EDITS)
@pytest.mark.slow
def test_a_damaged_table_gives_finite_values_or_an_error_that_names_it(name, edits):
    try:
        values = astuple(getattr(loaded(name, damaged(FILES[name][0].encode(), edits)).tables, FILES[name][1]))
    except InputError as error:
        assert name in str(error) or "overlaps" in str(error)
    else:
        assert all(np.isfinite(value).all() for value in values if isinstance(value, np.ndarray))


@settings(max_examples=60)
@given(edits=EDITS)
@pytest.mark.slow
def test_a_damaged_spec_loads_or_gives_an_error_that_names_it(edits):
    Path("spec.toml").write_bytes(damaged(PAPER.read_bytes(), edits))
    try:
        assert 0 < load_design("spec.toml").beam.illumination.captured_fraction <= 1 + 1e-6
    except InputError as error:
        assert all(problem.startswith("spec.toml: ") for problem in error.problems)


@settings(max_examples=40)
@given(edits=EDITS)
@pytest.mark.slow
def test_a_damaged_result_is_refused_or_has_its_shape(edits):
    Path("result.h5").write_bytes(damaged((Path(__file__).parents[1] / "data/paper-v1.h5").read_bytes(), edits))
    with suppress(InputError):
        assert read_result("result.h5").L.shape == (13, 54)


def test_a_file_that_unzips_past_the_limit_is_refused():
    Path("big.gz").write_bytes(gzip.compress(b"0" * 3 * 2**20))
    with pytest.raises(InputError, match="limit of 2 MiB, once unzipped"):
        read_bytes(Path("big.gz"), 2 * 2**20)
