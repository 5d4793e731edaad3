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


PHI = np.arange(0, 360, 30.0)


def _grid(field, theta, phi, icomp):
    """Flat θ, φ and two components, θ running fastest."""
    theta, phi = (angle.ravel() for angle in np.meshgrid(theta, phi))
    return theta, phi, *_components(field, theta, phi, icomp)


def _lines(columns, between=" "):
    return [between.join(f"{value:.9e}" for value in row) for row in np.column_stack(columns).tolist()]


def _db(values):
    return 20 * np.log10(np.abs(values) + 1e-10)


def cst(field=cosine, parts=("Theta", "Phi"), unit="dBi", theta=THETA, phi=PHI, on_theta_phi=False):
    theta, phi, a, b = _grid(field, theta, phi, 1 if parts[0] == "Theta" or on_theta_phi else 3)
    if parts[0] == "Left":
        a, b = (a - 1j * b) / np.sqrt(2), (a + 1j * b) / np.sqrt(2)
    level = {"dBi": _db, "V": np.abs, "": lambda values: np.abs(values) ** 2}[unit]
    pairs = "".join(f"Abs({part:5})[{unit:6}]  Phase({part:5})[deg.]  " for part in parts)
    header = f"Theta [deg.]  Phi   [deg.]  Abs(Dir.)[{unit:6}]   {pairs}Ax.Ratio[dB    ]"
    polar = [column for one in (a, b) for column in (level(one), np.angle(one, deg=True) % 360)]
    rows = _lines([theta, phi, level(np.hypot(np.abs(a), np.abs(b))), *polar, 40 + 0 * theta])
    return "\n".join([header, "-" * 150, *rows]) + "\n"


def ffs(fields=None, theta=THETA, phi=range(0, 361, 30)):
    """`fields` maps a frequency in GHz to a formula, here and below."""
    fields = fields or {10: cosine}
    lines = ["// CST Farfield Source File", " ", "// Version:", "3.0", "// Data Type", "Farfield", "// #Frequencies"]
    lines += [f"{len(fields)}", "// Position", "0 0 0", "// zAxis", "0 0 1", "// xAxis", "1 0 0", "// Power, Frequency"]
    lines += [f"0.4\n0.45\n0.5\n{ghz * 1e9:e} // Hz\n" for ghz in fields]
    for field in fields.values():
        t, p, a, b = _grid(field, theta, phi, 1)
        lines += ["// >> Total #phi samples, total #theta samples", f"{len(phi)} {len(theta)}", "// >> Phi, Theta"]
        lines += _lines([p, t, a.real, a.imag, b.real, b.imag])
    return "\n".join(lines) + "\n"


def ffe(fields=None, theta=THETA, phi=PHI):
    lines = ["##File Type: Far field", "##File Format: 7", "** File exported by a test", ""]
    for ghz, field in (fields or {10: cosine}).items():
        t, p, a, b = _grid(field, theta, phi, 1)
        lines += ["#Request Name: FarField1", f"#Frequency: {ghz * 1e9:.8E}", "#Coordinate System: Spherical"]
        lines += [f"#No. of Theta Samples: {len(theta)}", f"#No. of Phi Samples: {len(phi)}", "#Result Type: Gain"]
        lines += ['#  "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Gain(Theta)""Gain(Phi)"']
        lines += [*_lines([t, p, a.real, a.imag, b.real, b.imag, _db(a), _db(b)]), ""]
    return "\n".join(lines) + "\n"


def _total(a, b):
    return np.hypot(np.abs(a), np.abs(b))


# Name: (ICOMP, headings, the columns from two components).
QUANTITIES = {
    "dB": (3, ["dB(RealizedGainTotal) []"], lambda a, b: [_db(_total(a, b))]),
    "ratio": (3, ["GainTotal []"], lambda a, b: [_total(a, b) ** 2]),
    "two gains": (1, ["dB(GainTheta) []", "dB(GainPhi) []"], lambda a, b: [_db(a), _db(b)]),
    "re, im": (
        1,
        ["re(rETheta) [mV]", "im(rETheta) [V]", "re(rEPhi) [V]", "im(rEPhi) [V]"],
        lambda a, b: [1000 * a.real, a.imag, b.real, b.imag],
    ),
    "circular": (
        2,
        ["mag(rERHCP) [V]", "ang_deg(rERHCP) [deg]", "mag(rELHCP) [V]", "ang_rad(rELHCP) [rad]"],
        lambda a, b: [np.abs(a), np.angle(a, deg=True), np.abs(b), np.angle(b)],
    ),
    "ludwig": (
        3,
        ["dB(rEL3X) []", "ang_deg(rEL3X) [deg]", "dB(rEL3Y) []", "ang_deg(rEL3Y) [deg]"],
        lambda a, b: [_db(a), np.angle(a, deg=True), _db(b), np.angle(b, deg=True)],
    ),
}


def long_report(fields=None, quantity="dB", theta=THETA, phi=PHI):
    icomp, names, columns = QUANTITIES[quantity]
    lines = [",".join(f'"{name}"' for name in ["Freq [MHz]", "Phi [deg]", "Theta [deg]", *names])]
    for ghz, field in (fields or {10: cosine}).items():
        t, p, a, b = _grid(field, theta, phi, icomp)
        lines += _lines([1000 * ghz + 0 * t, p, t, *columns(a, b)], ",")
    return "\n".join(lines) + "\n"


def wide_report(fields=None, quantity="dB", theta=THETA, phi=PHI):
    icomp, names, columns = QUANTITIES[quantity]
    headings, values = ["Theta [deg]"], [theta]
    for ghz, field in (fields or {10: cosine}).items():
        for plane in phi:
            headings += [f"{name} - Freq='{ghz}GHz' Phi='{plane:g}deg'" for name in names]
            values += columns(*_components(field, theta, plane, icomp))
    return "\n".join([",".join(f'"{name}"' for name in headings), *_lines(values, ",")]) + "\n"


def sph(frequencies=(10,)):
    """A Huygens source polarised along x, whose pattern is (1 + cos θ)/2. Its waves with n = 2 are 0."""
    lines, none = [], "0.0 0.0 0.0 0.0"
    for ghz in frequencies:
        lines += [f"A test, Freq [GHz]: {ghz}", "SWE", "8 4 2 1", "", "0 180 0 359.99 0", "0 180 0 359.99 0", "", ""]
        lines += ["0 0.0", none, none, "1 0.5", "-0.5 0.0 0.5 0.0", "-0.5 0.0 -0.5 0.0", none, none]
    return "\n".join(lines) + "\n"
