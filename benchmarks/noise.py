"""The noise integral: its time, its error against a grid that resolves every lobe, the sky, and refining for G/T."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

from benchmarks.measure import REFLECTOR, peak_mib, print_table, timed
from reflector_cli import pattern, refine, with_goals, write_result
from reflector_cli.requirements.sky.atmosphere import emission_and_transmission
from tests.cases import CASES, CONFIGS, JOBS
from tests.noisy import ELEVATIONS_DEG, mean_temperatures, offset_dish, whole_power
from tests.references import table
from tests.symmetric import REFERENCES, SHAPED, made

WIDEBAND = JOBS / "wideband.toml"


def figures(result, frequency_ghz=None, method=None):
    return pattern(result, frequency_ghz, phi_deg=(), points=2, method=method)[0]


def speed(folder):
    plain = {key: value for key, value in offset_dish().items() if key != "noise"}
    for name, spec, frequency in (("60 λ offset dish", plain, 24), ("300 λ offset Gregorian", WIDEBAND, 15)):
        write_result(made(spec), path := folder / "result.h5")
        command = REFLECTOR, "pattern", path, "--freq", frequency
        noisy = *command, "--set", f"noise.elevations_deg={[*range(0, 91, 10)]}"
        (without, _), (seconds, memory) = (timed(lambda one=one: peak_mib(*one), 2) for one in (command, noisy))
        yield [name, f"{seconds - without:.1f} s", f"{seconds:.1f} s, {memory:.0f} MiB", f"{seconds / without:.1f}"]


def errors():
    table_sky = {"noise__elevations_deg": ELEVATIONS_DEG, "noise__sky_file": str(CASES / "sky.csv"), "noise__up": "+x"}
    cases = {
        "120 λ offset dish": (offset_dish(), 48, 900),
        "the same, with a square rim": (
            offset_dish() | {"reflector": offset_dish()["reflector"] | {"exponent": 20}},
            48,
            1000,
        ),
        "150 λ offset Gregorian": (WIDEBAND, 7.5, 1000),
        "101 λ Cassegrain with struts": (CONFIGS / "cassegrain.toml", 8.2, 800),
        "96 λ, the paper's contoured beam": (CONFIGS / "paper.toml", 7.2, 900),
    }
    for name, (spec, frequency, rings) in cases.items():
        result = made(spec, **table_sky)
        ours = np.array([one.antenna_k for one in figures(result, frequency).noise])
        whole = np.array(mean_temperatures(*whole_power(result, frequency, rings), [1, 0, 0]))
        gaps = np.abs(ours - whole)
        yield [name, f"{whole.min():.1f} to {whole.max():.1f} K", f"{gaps.max():.2f} K, {(gaps / whole).max():.2%}"]


def against_full_wave():
    for name, spec in (REFERENCES | {name: SHAPED[name] for name in SHAPED if name.startswith("1.8 m")}).items():
        result = made(spec, noise__elevations_deg=[5, 20, 45, 90])
        po, exact = ([one.antenna_k for one in figures(result, method=method).noise] for method in ("po", "full-wave"))
        ratios = np.divide(po, exact) - 1
        yield [name, f"{ratios.min():+.1%} to {ratios.max():+.1%}"]


def sky():
    rows = table("sky-temperature")
    for low, high in ((1.4, 4), (8.4, 12), (20, 43), (90, 90)):
        own = rows[(low <= rows["frequency_ghz"]) & (rows["frequency_ghz"] <= high) & (rows["elevation_deg"] >= 5)]
        air_k, through = np.array([emission_and_transmission(f, np.array([el]), 0, 7.5) for f, el, *_ in own])[..., 0].T
        ratios = (air_k + 2.73 * through) / own["t_sky_k"] - 1
        yield [f"{low:g} to {high:g}" if low < high else low, f"{ratios.min():+.1%} to {ratios.max():+.1%}"]


def refined():
    start = made(WIDEBAND, analysis__frequencies_ghz=2, noise__elevations_deg=[20, 45, 90], noise__receiver_k=15)
    goal = with_goals(start, {"goals.merit.g_over_t_db": 27.8, "goals.merit.elevations_deg": 45})
    steps = {"`synth`": lambda: start, "`refine`": lambda: refine(start), "`refine` for G/T": lambda: refine(goal)}
    for name, step in steps.items():
        seconds, result = timed(step)
        one = figures(result)
        cells = (f"{noise.g_over_t_db:.2f} dB/K, {noise.antenna_k:.1f} K" for noise in one.noise)
        yield [name, f"{one.gain_dbi:.2f} dBi", *cells, f"{seconds:.0f} s"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        print_table(
            ["antenna", "the noise adds", "whole `pattern` command", "times that with no noise"], speed(Path(name))
        )
    print_table(["antenna", "physical optics against full wave"], against_full_wave())
    print_table(["GHz", "difference from ITU-R P.676"], sky())
    print_table(["surface", "gain", "at 20°", "at 45°", "at 90°", "time"], refined())
    print_table(["antenna", "antenna temperature", "largest difference"], errors())
