"""A horn's profile is read as people save it."""

import numpy as np
import pytest

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds.profile import read_profile
from reflector_cli.hardware.feeds.wall import Wall

ROWS_M = np.array([(0.0127, -0.0508), (0.0127, 0), (0.0254, 0.0762)])
M, MM = "0.0127,-0.0508\n0.0127,0\n0.0254,0.0762", "12.7,-50.8\n12.7,0\n25.4,76.2"


@pytest.mark.parametrize(
    "text",
    [
        M,
        f"# a horn\n{M}",
        f"r,z\n{M}",
        f"rho,axial position\n{M}",
        f"Radius (mm),Z (mm)\n{MM}",
        f"R [mm],z\n{MM}",
        f"# r_mm,z_mm\n{MM}",
        f"rmm,zmm\n{MM}",
        f"radius in mm,z in millimetres\n{MM}",
        f"inner radius,z\nmm,mm\n{MM}",
        f"A 20 dB horn; all sizes in mm\n\nr,z\n{MM}",
        "r z\n[mm] [mm]\n" + MM.replace(",", " "),
        "z;Ø\n(mm);(mm)\n-50,8;25,4\n0;25,4\n76,2;50,8",
        "z_in\tdiameter_in\n-2\t1\n0\t1\n3\t2",
        "inner diam,z\nin,cm\n1,-5.08\n1,0\n2,7.62",
    ],
)
def test_every_form_gives_the_same_rows(text):
    table = read_profile(text)
    assert np.array_equal(table.rows, ROWS_M)
    assert table.lines[-1] == text.count("\n") + 1 and table.note is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-0.05,0.0127\n0,0.0127\n0.07,0.025", "no header, and line 1"),
        (f"{M}\n1,2,3", "line 4 must have two numbers"),
        (f"r [um],z [um]\n{MM}", "header on line 1 that is not understood"),
        (f"radius,length\n{M}", "header on line 1 that is not understood"),
        (f"r_mm,z_mm\nin,in\n{MM}", "keep one unit"),
        ("r,rho,z\n1,1,1", "could each be the radius"),
        (f"r,z\n{M}\n0.03,x", "line 5: z is 'x'"),
        ("r,z\n" + "1,1\n" * 100_001, "limit is 100000"),
    ],
    ids=range(8),
)
def test_an_error_names_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        read_profile(text)


def test_millimetres_given_as_metres_are_named():
    table = read_profile(f"a horn\nr,z,remark\n{MM},lip")
    assert "remark" in table.note
    with pytest.raises(InputError, match=r"line 3: .* 25400 mm across.* or else in metres"):
        Wall(table.rows @ [1, 1j], table.lines).refuse_frequency(10)
