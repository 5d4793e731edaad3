"""NSMA files: read as a mask, and written as an antenna's own envelope."""

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    far_field,
    load_design,
    pattern,
    read_result,
    synthesize,
    with_goals,
    write_pattern,
    write_result,
)
from tests.cases import direct_dbi, run
from tests.requirements.test_link_masks import goal_of, limits, link

ROWS = [(-180, -60), (-20, -40), (-1, -2), (0, 0), (1, -2), (20, -30), (180, -50)]


def cut(polarization="V/V", rows=ROWS, plane="AZ", by=0):
    lines = [f"PATCUT:,{plane}", f"POLARI:,{polarization}", f"NUPOIN:,{len(rows)}"]
    return "\n".join([*lines, *(f"{angle},{level + by}," for angle, level in rows), ""])


def nsma(*cuts, **keys):
    keys = {"REVNUM": "NSMA WG16.99.050", "LOWFRQ": 21200, "HGHFRQ": 23600, "GUNITS": "DBI/DBR", "MDGAIN": 30} | keys
    return "".join(
        [*(f"{key}:,{value}\n" for key, value in keys.items() if value), *(cuts or [cut()]), "ENDFIL:,EOF\n"]
    )


@pytest.fixture
def read(tmp_path):
    def goal(text, band=(23, 23), **keys):
        (tmp_path / "m.adf").write_text(text)
        return goal_of(link(str(tmp_path / "m.adf"), [*band], **keys))

    return goal


@pytest.mark.parametrize(
    "text",
    [
        nsma(),
        nsma(GUNITS=None, REVNUM=None),
        nsma(GUNITS="dBd/dBr", MDGAIN="27.85,0.5"),
        nsma(cut(by=30), GUNITS="DBI/DBI"),
        nsma(cut(by=27.85), GUNITS="DBD/DBD", MDGAIN=None),
        nsma(cut(rows=[(angle, 10 ** (level / 20)) for angle, level in ROWS]), GUNITS="DBI/LIN"),
        nsma(cut(rows=ROWS[::-1])),
        nsma(cut(rows=[*ROWS[3:], (180.001, -60), (340, -40), (359, -2)])),
        nsma().replace(",\n", " ! a comment, 1, 2\r\n").replace("PATCUT", "! PATCUT:,EL\nPATCUT"),
        nsma(cut(by=0.5), MDGAIN=29.5).replace(",", ";").replace(".", ","),
    ],
    ids=["plain", "no keys", "dBd", "dBi rows", "dBd rows", "fields", "falling", "to 360", "comments", "semicolons"],
)
def test_forms_of_one_envelope(read, text):
    """The dish's side of the feed, +x, is up. So the right side is +y."""
    np.testing.assert_allclose(limits(read(text), 23, [20, 100, -20, -100])[0], [0, -10, -10, -20], atol=1e-3)


def test_each_port_field_and_plane_has_its_cut(read):
    elevation = [(-90, -45), (0, 0), (90, -27)]
    text = nsma(cut(), cut("H/H", by=1), cut("V/H", by=-12), cut("H/V", by=-11), cut("V/V", elevation, "EL"))
    vertical, horizontal = read(text), read(text, polarization="y")
    np.testing.assert_allclose([limits(vertical, 23, 20), limits(horizontal, 23, 20)], [[0, -12], [1, -11]], atol=1e-6)
    assert vertical.demand.planes_deg == (90, 0)
    np.testing.assert_allclose(limits(vertical, 23, [30, -30, 100], 0)[0], [21, 15, 1000], atol=1e-6)
    assert "mask_cut_ends" in [note.kind for note in vertical.notes]
    np.testing.assert_allclose(limits(read(nsma(), polarization="y"), 23, 20), [0, 0], atol=1e-6)


def test_half_a_cut_is_mirrored_and_only_the_top_of_the_beam_is_free(read):
    np.testing.assert_allclose(limits(read(nsma(cut(rows=ROWS[3:]))), 23, [-20, 1])[0], [0, 1000], atol=1e-6)
    np.testing.assert_allclose(limits(read(nsma(cut(rows=[(0, 0), (180, 0)]))), 23, [4, 6])[0], [1000, 30])


def test_a_cut_round_the_circle_needs_no_row_at_the_back(read):
    rows = [(0, 0), (10, -25), (90, -25), (100, -40), (260, -44), (270, -25), (350, -25), (360, 0)]
    np.testing.assert_allclose(limits(read(nsma(cut(rows=rows))), 23, [140, -140])[0], [-11, -13], atol=1e-6)


def test_each_frequency_has_the_nearest_cuts(read):
    goal = read(nsma("PATFRE:,21200\n", cut(), "PATFRE:,23600\n", cut(by=-2)), (21.2, 23.6))
    assert 22.4 in goal.frequencies_ghz
    np.testing.assert_allclose([limits(goal, one, 20)[0] for one in (22.3, 22.4, 23)], [0, -2, -2], atol=1e-6)
    with pytest.raises(InputError, match=r"no envelope for all of 23 to 24 GHz. It is for 21.2 to 23.6 GHz"):
        read(nsma(), (23, 24))
    assert "mask_without_band" in [note.kind for note in read(nsma(LOWFRQ=None, HGHFRQ=None)).notes]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (nsma(MDGAIN=None), "no MDGAIN"),
        (nsma(GUNITS="DB"), "GUNITS is DB"),
        (nsma(cut(rows=[(angle, -level) for angle, level in ROWS])), "line 9: the level is 60 dB above MDGAIN"),
        (nsma().replace("180,-50,\n", ""), "NUPOIN is 7, but only 6"),
        (nsma(NUMCUT=4), "NUMCUT is 4, but only 1"),
        (nsma().replace("-20,-40", "20,-40"), "line 11: the angles are not in order"),
        (nsma().replace("-20,-40", "-20,-4O"), "line 10: the row"),
        (nsma(cut(plane="45")), "only the cuts AZ"),
        (nsma(cut("H/V")), "no co-polar cut"),
        (nsma() + nsma(), "must hold one antenna"),
        ("MAKER\nMODEL\n21200-23600 MHZ\n35 dBi\nHH 2\n-180 -60\n180 -60\n", "WG16.89.003"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_refusals(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_result_keeps_the_envelope(tmp_path):
    (path := tmp_path / "m.adf").write_text(nsma(cut(rows=[(-30, -35), (-10, -20), (10, -25), (30, -30)])))
    write_result(synthesize(load_design(link(str(path), [23, 23]))), tmp_path / "r.h5")
    path.unlink()
    result, theta = read_result(tmp_path / "r.h5"), np.r_[np.linspace(-30, -10, 201), np.linspace(10, 30, 201)]
    room = np.interp(theta, [-30, -10, 10, 30], [-5, 10, 5, 0]) - direct_dbi(result, 23, 1j * theta).max(axis=1)
    assert check(result, method="po").goals[0].margin_db == pytest.approx(room.min(), abs=0.1)


def written(path):
    """The header, and each cut's rows by its polarisation."""
    header, *cuts = path.read_bytes().decode().removesuffix("ENDFIL:,EOF\r\n").split("PATCUT:,AZ\r\n")
    rows = {one[8:11]: np.array([row.split(",")[:2] for row in one.splitlines()[3:]], float) for one in cuts}
    return dict(line.split(":,") for line in header.splitlines()), rows


def dish(band, **keys):
    return synthesize(load_design(link("", band, **keys) | {"goals": {}}))


def test_an_antenna_meets_its_own_envelope_and_a_worse_one_does_not(tmp_path):
    result, path = dish([23, 23], feed={"loss_db": 1}), tmp_path / "a,b!.adf"
    write_result(result, tmp_path / "r.h5")
    assert run("pattern", tmp_path / "r.h5", "-o", path).exit_code == 0
    header, rows = written(path)
    assert (header["MODNUM"], header["LOWFRQ"], [*rows]) == ("a_b_", "23000", ["V/V", "V/H"])
    assert float(header["MDGAIN"]) == pytest.approx(direct_dbi(result, 23, np.zeros(1, complex))[0, 0] - 1, abs=0.03)
    assert rows["V/V"][:, 1].max() == 0
    own, worse = (
        check(with_goals(one, {"goals.m.mask": str(path)})).goals[0]
        for one in (result, dish([23, 23], feed={"edge_taper_db": 11}))
    )
    assert (own.status, worse.status) == ("met", "missed")
    assert own.margin_db < 1


@pytest.mark.slow
@pytest.mark.parametrize(("offset_m", "method"), [(0.1, "po"), (0, "full-wave")])
def test_an_envelope_bounds_the_pattern_between_its_frequencies(tmp_path, offset_m, method):
    result, theta = dish([21.2, 23.6], polarization=["x", "y"], offset_m=offset_m), np.linspace(-179.9, 179.9, 1440)
    write_pattern(result, pattern(result, method=method), tmp_path / "e.adf")
    header, rows = written(tmp_path / "e.adf")
    assert [*rows] == ["H/H", "H/V", "V/V", "V/H"]
    assert max(map(len, rows.values())) <= 121
    for frequency in (21.47, 22.03, 22.71, 23.38):
        fields = far_field(result, frequency, np.abs(theta), 90 * np.sign(theta), method=method)
        for name, field in zip(("V/V", "V/H"), fields, strict=True):
            levels, limit = 20 * np.log10(np.abs(field) + 1e-9), np.interp(theta, *rows[name].T)
            assert (levels - 20 * np.log10(np.abs(fields[0]).max()) <= limit + 1e-9).all()
            assert (levels <= limit + float(header["MDGAIN"]))[limit < 0].all()
