import io
import json
import shutil
import signal
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from reflector_cli import InputError, check, load_design, pattern, read_result, synthesize, with_goals, write_result
from reflector_cli.design.provenance import MODEL_REVISION
from reflector_cli.formats.atomic import atomic_file
from reflector_cli.formats.result.writer import encode_result
from tests.cases import FAULTS, PAPER, over_aperture, run

DATA = Path(__file__).parents[1] / "data"


def test_the_file_has_the_documented_layout(paper_file):
    with h5py.File(paper_file) as file:
        assert file.attrs["format"] == "reflector-result"
        assert file.attrs["format_version"] == 4 and file.attrs["converged"]
        assert file.attrs["model_revision"] == MODEL_REVISION and file["surface/position_m"].shape == (13, 54, 3)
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


def test_a_table_for_the_main_beam_makes_no_further_beam():
    stored = read_result(DATA / "channels-v3.h5")
    assert [table.name for table in stored.design.tables.beams] == ["east"] and check(stored).passed
    alone = load_design(over_aperture() | {"beams": {"main": {"channel": "red"}}})
    assert alone.tables.beams is None and not alone.cluster.has_several


def test_version_3_files_open_whole():
    """The margins are those that release 0.3 gave."""
    bought, dual = (read_result(DATA / name) for name in ("beams-v3.h5", "imported-dual-v3.h5"))
    assert bought.spec.reflector.depth_m == 0.04 and bought.beams[-1].axis_deg == 10j and dual.design.tables.pair
    for result, margins_db in ((bought, [4.72, 4.0, 4.72, 4.01, 4.05, 4.03]), (dual, [0.98])):
        # Those had the mean loss for roughness, which is what half of the antennas with a fine roughness keep.
        verdict = check(with_goals(result, {"analysis.yield_percent": 50, "reflector.correlation_m": 0.001}))
        assert verdict.passed and [one.margin_db for one in verdict.goals] == pytest.approx(margins_db, abs=0.02)


def test_a_version_4_file_opens_whole():
    result = read_result(DATA / "refined-v4.h5")
    assert result.refinement.model_revision == 1 and result.refinement.goals[0].polarization == "x"
    assert check(result).passed


def _stored_values(path):
    """Every dataset and attribute by its path, less those that describe the file and not the antenna."""
    left_out = {"format_version", "software_version", "description", "text_crc32", "all_zero"}
    with h5py.File(path) as file:
        names = ["/"]
        file.visit(names.append)
        values = {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}
        for name in names:
            values |= {f"{name}:{key}": value for key, value in file[name].attrs.items() if key not in left_out}
    values.pop("/:model_revision", None)  # the writer's; a refinement has its own
    return values


def _holds(new, old):
    """Whether a document has all of another. It may have further keys."""
    if isinstance(old, dict):
        return all(_holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(_holds, new, old))
    return new == old


@pytest.mark.parametrize("path", sorted(DATA.glob("*.h5")), ids=lambda path: path.name)
def test_writing_a_released_file_again_loses_nothing(path):
    write_result(read_result(path), "again.h5")
    old, new = _stored_values(path), _stored_values("again.h5")
    assert _holds(tomllib.loads(new["spec"].decode()), tomllib.loads(old.pop("spec").decode()))
    for name, value in old.items():
        if name in ("refinement:goals", "refinement:goal_details", "refinement:band"):
            assert _holds(json.loads(new[name]), json.loads(value)), name
        elif name.endswith("position_m"):
            np.testing.assert_allclose(new[name], value, rtol=0, atol=1e-14, err_msg=name)
        else:
            np.testing.assert_array_equal(new[name], value, name)
    assert new.get("refinement:model_revision", 0) == old.get("refinement:model_revision", 0)
    assert encode_result(read_result("again.h5")) == Path("again.h5").read_bytes()


def _read_changed(name, change):
    shutil.copy(DATA / name, "old.h5")
    _edited(change)("old.h5")
    before = Path("old.h5").read_bytes()
    result = read_result("old.h5")
    assert Path("old.h5").read_bytes() == before
    return result


def test_what_release_0_1_took_for_granted_is_filled_in():
    result = read_result(DATA / "refined-v1.h5")
    claims = result.refinement
    assert (claims.model_revision, claims.terms, claims.goals, claims.band) == (0, ("po",), (), ())
    assert claims.merit_dbi == (claims.worst_against_target_dbi_before, claims.worst_against_target_dbi)
    assert result.design.tables.feed.sense == "planes"
    np.testing.assert_array_equal(result.lit_position_m, result.node_positions_m)


def test_the_keys_beside_a_version_1_spec_are_put_back_in_it():
    result = _read_changed("refined-v1.h5", lambda file: file["spec"].attrs.update(chosen_by='select = ["A"]'))
    assert result.spec.coverage.select == ["A"]


def test_a_frequency_in_an_old_spec_still_overrules_that_of_the_feeds_file():
    def change(file):
        file["spec"][()] = file["spec"][()].replace(b"[feed]", b"[feed]\nfrequency_ghz = 3.0")
        file["tables/feed"].attrs["frequency_ghz"] = 3000.0

    assert _read_changed("refined-v1.h5", change).beam.feed.file_facts.frequency_ghz == 3


def test_the_goals_of_release_0_2_have_no_details():
    place = {"at_deg": [1, 2], "view_deg": [1, 2], "on_earth": False}
    goals = json.dumps([{"name": "g", "margin_db": 1.5, "frequency_ghz": 6, "cause": None, **place}])
    result = _read_changed("refined-table-v2.h5", lambda file: file["refinement"].attrs.update(goals=goals))
    assert [(one.margin_db, one.at_deg, one.beam) for one in result.refinement.goals] == [(1.5, (1, 2), "main")]


def test_the_scatter_of_a_dish_that_release_0_2_measured_follows_from_its_figures():
    def change(file):
        file["as_built/designed_L"] = file["surface/L"][()]
        file["as_built"].attrs.update(part="main", rms_mm=0.5, worst_mm=1, smooth_rms_mm=0.4, points=90, rejected=0)
        file["as_built"].attrs.update(shift_mm=[0, 0, 0], rotation_deg=[0, 0, 0])

    built = _read_changed("aperture-v2.h5", change).as_built
    assert built.left_out_rms_mm == pytest.approx(0.3) and built.rejected_targets == ()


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
        (_edited(lambda file: file.attrs.update(format_version=5)), "format_version = 5 is newer than this program"),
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
