"""The number of cores must not change a design."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import load_design, read_result, synthesize, write_result
from tests.cases import over_aperture
from tests.shaping.test_refine import L_SHAPE
from tests.symmetric import front_fed

SHAPED = over_aperture(L_SHAPE) | {"analysis": {"frequencies_ghz": 4.5}}
BEAMS = over_aperture({"alpha_c_deg": 4}, focal_length_m=1.2, offset_m=0.8) | {
    "analysis": {"frequencies_ghz": [4, 4.4]},
    "beams": {"a": {"steer_deg": [0, 9]}},
    "goals": {"reuse": {"ci_db": 15, "within_deg": 1}},
}
ROUND = front_fed(0.6, 0.24, 10, 10, body_m=0.06) | {"goals": {"lobes": {"sidelobe_db": -26, "to_deg": 20}}}


@pytest.mark.slow
@pytest.mark.parametrize("spec", [SHAPED, BEAMS, ROUND], ids=["shaped", "beams", "round"])
def test_the_command_gives_the_same_surface_on_one_core_and_on_two(spec):
    write_result(start := synthesize(load_design(spec)), "start.h5")
    said = []
    for threads in "12":
        Path(threads).mkdir()
        command = [sys.executable, "-m", "reflector_cli", "refine", "../start.h5", "-o", "a.h5", "--quiet"]
        env = os.environ | {"OMP_NUM_THREADS": threads}
        outcome = subprocess.run(command, cwd=threads, env=env, capture_output=True, text=True, timeout=300)
        assert Path(threads, "a.h5").exists(), outcome.stderr
        said.append((outcome.returncode, [line for line in outcome.stderr.splitlines() if "compiling" not in line]))
    before, one, two = (
        result.antenna.mirrors[-1].quadrature(12, 24)[0].position_m
        for result in (start, read_result("1/a.h5"), read_result("2/a.h5"))
    )
    assert np.abs(one - before).max() > 1e-4
    np.testing.assert_array_equal(one, two)
    assert said[0] == said[1]
