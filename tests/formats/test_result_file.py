import io
import signal
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from reflector_cli import InputError, check, load_design, pattern, read_result, synthesize
from reflector_cli.design.provenance import MODEL_REVISION
from reflector_cli.formats.atomic import atomic_file
from reflector_cli.formats.result.writer import encode_result
from tests.cases import CONFIGS, FAULTS, PAPER, run

DATA = Path(__file__).parents[1] / "data"


def test_the_file_has_the_documented_layout(paper_file):
    with h5py.File(paper_file) as file:
        assert file.attrs["format"] == "reflector-result"
        assert file.attrs["format_version"] == 1 and file.attrs["converged"]
        assert tomllib.loads(file["spec"][()].decode())["solver"]["scheme"] == "astigmatic"
        groups = {"surface": "theta_deg phi_deg L r_m", "quadrics": "a b c d", "rays": "alpha_deg beta_deg"}
        for dataset in (file[group][name] for group, names in groups.items() for name in names.split()):
            assert dataset.shape == (13, 54)
            assert dataset.attrs["units"] and dataset.attrs["description"]
        assert len({file["history"][name].shape for name in ("residual", "step", "damping")}) == 1


def test_a_result_reads_back_as_written(paper, paper_file):
    again = read_result(paper_file)
    assert again.spec == paper.spec and again.history == paper.history
    for name in ("L", "r_m", "quadrics", "alpha_deg", "beta_deg", "theta_deg", "phi_deg"):
        np.testing.assert_array_equal(getattr(again, name), getattr(paper, name))


def test_a_version_1_file_opens_whole():
    result = read_result(DATA / "paper-v1.h5")
    assert result.r_m[0, 0] == pytest.approx(3.803922, abs=2e-5)
    assert result.spec.analysis.frequencies_ghz == [0.9, 1.8, 7.2]
    assert len(result.history) == 6
    assert check(result).passed


def test_a_version_1_file_with_every_table_and_a_refinement_opens_whole():
    result = read_result(DATA / "refined-v1.h5")
    assert all(getattr(result.design.tables, name) is not None for name in ("feed", "region", "outline", "density"))
    assert result.refinement.frequencies_ghz == (3,) and result.refinement.start_L.shape == (25, 108)
    verdict = check(result)
    assert verdict.passed and verdict.min_coverage_dbi == pytest.approx(pattern(result)[0].min_coverage_dbi, abs=0.002)


def test_a_version_2_file_with_a_polygon_rim_opens_whole():
    result = read_result(DATA / "aperture-v2.h5")
    assert result.heights.position_m.shape == (17, 64, 3) and result.design.tables.rim.points.shape == (5, 2)
    verdict = check(result)
    assert verdict.passed and verdict.width_x_m == pytest.approx(0.95)


def test_version_3_files_open_whole():
    """The margins are those that release 0.3 gave."""
    bought, dual = (read_result(DATA / name) for name in ("beams-v3.h5", "imported-dual-v3.h5"))
    assert bought.spec.reflector.depth_m == 0.04 and bought.beams[-1].axis_deg == 10j and dual.design.tables.pair
    for result, margins_db in ((bought, [4.72, 4.0, 4.72, 4.01, 4.05, 4.03]), (dual, [0.98])):
        verdict = check(result)
        assert verdict.passed and [one.margin_db for one in verdict.goals] == pytest.approx(margins_db, abs=0.02)


@pytest.mark.parametrize(
    ("settings", "version"),
    [
        (["geo", "coverage.box_deg=[100, -50, 140, 0]"], 1),
        (["paper", "feed.n=[9, 10]"], 2),
        (["paper", "feed.taper_angle_deg=20"], 2),
    ],
)
def test_version_1_is_written_wherever_an_older_install_would_read_it_rightly(settings, version):
    run("synth", CONFIGS / f"{settings[0]}.toml", "--set", settings[1], "-o", "dish.h5")
    with h5py.File("dish.h5") as file:
        assert file.attrs["format_version"] == version and ("surface/position_m" in file) == (version == 2)
        assert b"box_deg" not in file["spec"][()]
    result = read_result("dish.h5")
    assert check(result).passed and (result.spec.coverage.box_deg is None) == (version == 2)


def _edited(change):
    def edit(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return edit


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "truncated"),
        (lambda path: path.write_text("[feed]"), "not an HDF5 file"),
        (lambda path: h5py.File(path, "w").close(), "another program"),
        (_edited(lambda file: file.attrs.update(format_version=4)), "newer"),
        (_edited(lambda file: file.pop("rays/beta_deg")), "rays/beta_deg"),
        (_edited(lambda file: file["surface/L"].write_direct(np.full((13, 54), np.nan))), "NaN"),
    ],
)
def test_a_bad_result_file_is_refused_by_name(paper_file, damage, words):
    damage(paper_file)
    outcome = run("check", paper_file)
    assert outcome.exit_code == 2
    assert "paper.h5" in outcome.stderr and words in outcome.stderr


@pytest.fixture(scope="module")
def with_tables():
    return encode_result(synthesize(load_design(FAULTS / "table-feed.toml")))


def _chunk(content, name):
    with h5py.File(io.BytesIO(content)) as file:
        return file[name].id.get_chunk_info(0)


def _write_wiped(content, start, count):
    assert any(content[start : start + count])
    Path("t.h5").write_bytes(content[:start] + bytes(count) + content[start + count :])


def test_every_array_has_a_checksum(with_tables):
    with h5py.File(io.BytesIO(with_tables)) as file:
        names = []
        file.visit(names.append)
        assert [name for name in names if not getattr(file[name], "fletcher32", True)] == ["spec"]


@pytest.mark.parametrize(
    ("name", "start", "count"),
    [("tables/goals/0/mask", 8, 8), ("tables/feed/field", 4608, 4096), ("tables/goals/0/mask", 0, None)],
    ids=["mask", "feed", "with its checksum"],
)
def test_every_command_refuses_a_damaged_array(with_tables, name, start, count):
    chunk = _chunk(with_tables, name)
    _write_wiped(with_tables, chunk.byte_offset + start, count or chunk.size)
    for words in ("check", "pattern", "report", "tolerance", "export -o a.csv", "refine -o a.h5", "compare p -o a.h5"):
        outcome = run(words.split()[0], "t.h5", *words.split()[1:])
        assert outcome.exit_code == 2 and f"{name} does not match its checksum; the file is damaged" in outcome.stderr


@pytest.mark.parametrize(("text", "changed"), [(b"to_deg = 20", b"to_deg = 30"), (b"reflector-res", b"reflectos-res")])
def test_a_damaged_text_is_refused(with_tables, text, changed):
    Path("t.h5").write_bytes(with_tables.replace(text, changed))
    with pytest.raises(InputError, match="does not match its checksum"):
        read_result("t.h5")


@pytest.mark.parametrize(("mark", "start", "count"), [(b"GCOL", 512, 512), (b"TREE", 24, 4)])
def test_damage_on_which_hdf5_would_hang_or_crash_is_refused(with_tables, mark, start, count):
    _write_wiped(with_tables, with_tables.index(mark) + start, count)
    with pytest.raises(InputError, match="damaged"):
        read_result("t.h5")


def test_a_wiped_outline_is_refused_in_a_file_without_checksums():
    with h5py.File(DATA / "refined-v1.h5") as file:
        place = file["tables/outline/whitening"].id.get_offset(), file["tables/outline/whitening"].nbytes
    _write_wiped((DATA / "refined-v1.h5").read_bytes(), *place)
    with pytest.raises(InputError, match="only zeros; the file is damaged"):
        read_result("t.h5")


def test_stored_levels_are_compared_only_if_this_model_computed_them():
    result = read_result(DATA / "refined-v1.h5")

    def failures(**changes):
        claims = replace(result.refinement, min_coverage_dbi=50, **changes)
        return " ".join(check(replace(result, refinement=claims)).failures)

    assert not failures() and "not the 50.00 dBi" in failures(model_revision=MODEL_REVISION)
    assert "not the 9 m that the file claims" in failures(min_curvature_radius_m=9)


def test_an_unwritable_output_is_refused_before_the_solve():
    Path("file").write_text("")
    outcome = run("synth", PAPER, "-o", "file/result.h5")
    assert outcome.exit_code == 2
    assert "cannot be written" in outcome.stderr and "step" not in outcome.stderr


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(failure):
    Path("kept").write_text("earlier")
    with pytest.raises((KeyboardInterrupt, InputError)), atomic_file(Path("kept")) as stream:
        stream.write(b"half")
        raise failure
    assert [path.read_text() for path in Path().iterdir()] == ["earlier"]


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_a_kill_in_mid_write_leaves_the_earlier_file():
    Path("kept").write_text("earlier")
    script = """
import os, pathlib
from reflector_cli.formats.atomic import atomic_file
with atomic_file(pathlib.Path("kept")) as stream:
    stream.write(b"half" * 10**5)
    os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert Path("kept").read_text() == "earlier"
