"""Dual reflectors: the Allen Telescope Array against GRASP, the fast path against the direct sum, and `refine`."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import REFLECTOR, peak_mib, print_table, timed
from reflector_cli import load_design, pattern, refine, synthesize, write_result
from reflector_cli.numerics.frames import direction
from tests.cases import CONFIGS, optics, usa
from tests.references import ATA, ata_fields


def against_grasp():
    _, theirs, ours = ata_fields(lambda theta: np.abs(theta) <= 0.8)
    yield ["the peak", f"{20 * np.log10(ours.max() / theirs.max()):+.4f} dB"]
    yield ["inside 0.8°, from the peak", f"{20 * np.log10(np.abs(ours - theirs).max() / theirs.max()):.0f} dB"]
    rows, theirs, ours = ata_fields(lambda theta: np.abs(theta) > 0.8)
    for angle in (20, 50, -30, -80, 180):
        near = np.abs(rows["theta_deg"] - angle) < 1
        gaps = 20 * np.log10(ours[near, 0] / theirs[near, 0])
        yield [f"at {angle}°", f"{gaps[np.abs(gaps).argmax()]:+.2f} dB"]


def fast_path():
    """Each from a new source, so that the fast path pays for its set-up."""
    dish = synthesize(load_design(ATA))
    frequency = 90 * 0.299792458 / dish.design.geometry.sizes_m()["subreflector"]
    solver = optics(dish, frequency)
    for span_deg in (0.8, 20, 50):
        sampling = solver.sampling_for(direction(np.radians(span_deg), np.radians([0, 90, 180, 270])))
        rho, phi, _ = dish.antenna.mirrors[1].nodes(*sampling)
        position, source = (
            dish.antenna.mirrors[1].on(rho, phi).position_m,
            optics(dish, frequency).couplings[0],
        )
        fast_seconds, fast = timed(partial(source.fast, position, rho, phi))
        seconds, direct = timed(partial(source.direct, position))
        gap_db = 20 * np.log10(np.linalg.norm(fast - direct, axis=-1).max() / np.linalg.norm(direct, axis=-1).max())
        samples, times = (
            f"{source.sampling.size:,} to {len(rho) * len(phi):,}",
            (f"{fast_seconds:.2f} s", f"{seconds:.1f} s"),
        )
        yield [f"{span_deg}°", samples, *times, f"{seconds / fast_seconds:.0f}", f"{gap_db:.0f} dB"]
    with tempfile.TemporaryDirectory() as folder:
        write_result(dish, path := Path(folder) / "ata.h5")
        seconds, memory = timed(lambda: peak_mib(REFLECTOR, "pattern", path, "--freq", 11, "--span", 0.8))
    print(f"`pattern` of the array's main beam: {seconds:.1f} s, {memory:.0f} MiB.\n")


def refined():
    mask = {"goals.sidelobes.mask": "itu-s580", "goals.sidelobes.to_deg": 10}
    mask |= {"reflector.surface_rms_mm": 0, "subreflector.surface_rms_mm": 0}
    country = {
        "feed.edge_taper_db": 20,
        "reflector.offset_m": 0.9,
        "subreflector.eccentricity": 0.3,
        "subreflector.foci_distance_m": 0.3,
    }
    for name, design in {
        "2.4 m Gregorian, S.580 to 10°": load_design(CONFIGS / "gregorian.toml", mask),
        "USA, XPD 33 dB": load_design(usa(xpd={"xpd_db": 33}), country),
    }.items():
        result = refine(start := synthesize(design))
        before, after = (pattern(one, phi_deg=[])[0] for one in (start, result))
        levels = (
            f"{one.min_coverage_dbi:.2f} dBi" + ("" if design.density else f", {one.efficiency:.1%}")
            for one in (before, after)
        )
        yield [name, *levels, f"{result.refinement.goals[0].margin_db:+.2f} dB", f"{result.seconds:.0f} s"]


if __name__ == "__main__":
    print_table(["against GRASP", "difference"], against_grasp())
    print_table(["out to", "samples", "fast path", "direct sum", "ratio", "difference"], fast_path())
    print_table(["antenna", "from `synth`", "refined", "margin", "time"], refined())
