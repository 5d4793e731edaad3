"""Feed files in each dialect, written from a formula for the Ludwig-3 field."""

import numpy as np


def cosine(theta, phi):
    """The paper's feed, polarised along x. Angles are radians, and θ may be negative."""
    amplitude = 6 * np.clip(np.cos(theta), 0, None) ** 9.6 + 0 * phi
    return amplitude + 0j, 0j * amplitude


def _components(field, theta, phi, icomp):
    theta, phi = np.radians(np.broadcast_arrays(theta, phi))
    x, y = field(theta, phi)
    if icomp == 1:
        return x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi)
    return ((x + 1j * y) / np.sqrt(2), (x - 1j * y) / np.sqrt(2)) if icomp == 2 else (x, y)


def _rows(first, second, extra=""):
    pairs = zip(first.ravel(), second.ravel(), strict=True)
    return [f"{a.real:.9E} {a.imag:.9E} {b.real:.9E} {b.imag:.9E}{extra}" for a, b in pairs]


THETA = np.arange(0, 181, 2.0)
WHOLE_THETA = np.arange(-180, 181, 2.0)


def cut(field=cosine, theta=THETA, phi=range(0, 360, 30), icomp=3, conical=False, text="Field data", radial=None):
    lines = []
    running, constants = (np.array(phi), theta) if conical else (theta, phi)
    for constant in constants:
        angles = (constant, running) if conical else (running, constant)
        step, ncomp = running[1] - running[0], 2 if radial is None else 3
        lines += [text, f"{running[0]} {step} {len(running)} {constant:.4f} {icomp} {1 + conical} {ncomp}"]
        lines += _rows(*_components(field, *angles, icomp), "" if radial is None else f" {radial} 0")
    return "\n".join(lines) + "\n"


def ffd(field=cosine, frequencies=(1e10,), theta=THETA):
    phi = np.arange(-180, 181, 30.0)
    lines = [f"0 {theta[-1]} {len(theta)}", f"-180 180 {len(phi)}"] + [f"Frequencies {len(frequencies)}"] * bool(
        frequencies
    )
    for frequency in frequencies or [0]:
        lines += [f"Frequency {frequency:e}"] * bool(frequency) + _rows(*_components(field, theta[:, None], phi, 1))
    return "\n".join(lines) + "\n"


def csv(header="theta_deg,gain_db", exponents=(9.6,), end=88):
    rows = [
        ",".join([f"{theta}", *(f"{20 * n * np.log10(np.cos(np.radians(theta))):.6f}" for n in exponents)])
        for theta in range(0, end + 1, 2)
    ]
    return "\n".join([header, *rows]) + "\n"
