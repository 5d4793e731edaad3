"""PyPO's part of `peer.py`. It runs in PyPO's own environment: python pypo_side.py CASE.json ANSWER.npz

Lengths are in millimetres, in the beam's frame. PyPO weights all its samples alike, so the grids' limits are set half a
step inside the rims. That makes its rule the midpoint rule, which converges far sooner than its default.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from PyPO.PyPOTypes import currents
from PyPO.System import System


def add_mirror(system, name, mirror, factor):
    rings, radials, radius = round(factor * mirror["rings"]), mirror["radials"], mirror["radius"]
    grid = {
        "name": name,
        "pmode": "manual",
        "gmode": "uv",
        "coeffs": np.array(mirror["coefficients"]),
        "flip": name == "sub",
        "gcenter": np.array(mirror["centre"]),
        "lims_u": np.array([radius / (2 * rings), radius - radius / (2 * rings)]),
        "lims_v": np.array([0, 360 - 360 / radials]),
        "gridsize": np.array([rings, radials]),
    }
    (system.addHyperbola if name == "sub" else system.addParabola)(grid)
    system.translateGrids(name, np.array([0, 0, mirror["z"]], float))
    return f"{rings} × {radials}"


def light(system, name, case):
    """The currents of a cosine feed at the origin, polarised along its x axis."""
    grid, frame, k = system.generateGrids(name), np.array(case["feed_frame"]), case["wavenumber"]
    place = np.stack([grid.x, grid.y, grid.z], -1)
    r = np.linalg.norm(place, axis=-1, keepdims=True)
    x, y, z = np.moveaxis(place / r @ frame.T, -1, 0)
    ludwig = np.stack([1 - x * x / (1 + z), -x * y / (1 + z), -x], -1) @ frame
    magnetic = np.cross(place / r, ludwig) * z[..., None] ** case["n"] * np.exp(-1j * k * r) / r
    if name == "sub":
        # PyPO's areas on a hyperboloid are too large by the height above its centre, and by a constant.
        magnetic /= place[..., 2:] - case["mirrors"][name]["z"]
    induce(system, name, magnetic, k)


def induce(system, name, magnetic, wavenumber):
    """The currents 2n̂ × H. PyPO's own "JM" mode also gave magnetic currents here, which did not converge."""
    grid = system.generateGrids(name)
    current = 2 * np.cross(np.stack([grid.nx, grid.ny, grid.nz], -1), magnetic)
    electric = [np.ascontiguousarray(one) for one in np.moveaxis(current, -1, 0)]
    system.currents[name] = currents(*electric, *(0 * one for one in electric))
    system.currents[name].setMeta(name, wavenumber)


def radiate(case, factor, side):
    """The field (side², 3), its directions, the seconds that PyPO's propagation took, and the grids."""
    system = System(verbose=False)
    grids = [add_mirror(system, name, mirror, factor) for name, mirror in case["mirrors"].items()]
    span = case["span_deg"] * np.array([-1.0, 1.0])
    system.addPlane({"name": "sky", "gmode": "AoE", "lims_Az": span, "lims_El": span, "gridsize": np.array([side] * 2)})
    light(system, next(iter(case["mirrors"])), case)
    common, started = {"epsilon": 1, "exp": "fwd", "nThreads": case["threads"], "device": "CPU"}, time.perf_counter()
    if "sub" in case["mirrors"]:
        near = system.runPO({"s_current": "sub", "t_name": "main", "mode": "EH", "name_EH": "near", **common})
        induce(system, "main", np.stack([near.Hx, near.Hy, near.Hz], -1), case["wavenumber"])
    far = system.runPO({"s_current": "main", "t_name": "sky", "mode": "FF", "name_EH": "far", **common})
    seconds, sky = time.perf_counter() - started, system.generateGrids("sky")
    directions = np.stack([np.sin(sky.x) * np.cos(sky.y), np.sin(sky.x) * np.sin(sky.y), np.cos(sky.x)], -1)
    return np.stack([far.Ex, far.Ey, far.Ez], -1).reshape(-1, 3), directions.reshape(-1, 3), seconds, ", ".join(grids)


if __name__ == "__main__":
    case = json.loads(Path(sys.argv[1]).read_text())
    # The error falls as the square of the step. So two grids give the converged field, and the grid that is needed.
    coarse, fine = (radiate(case, factor, 21)[0] for factor in (1, 2))
    converged = fine + (fine - coarse) / 3

    def error_of(field):
        return np.linalg.norm(field - converged, axis=1).max() / np.linalg.norm(converged, axis=1).max()

    if (needed := 2 * np.sqrt(error_of(fine) / case["error"])) > 10:
        sys.exit("PyPO's field does not converge")
    field, directions, seconds, grids = radiate(case, needed, 101)
    error = error_of(field.reshape(101, 101, 3)[::5, ::5].reshape(-1, 3))
    np.savez(sys.argv[2], field=field, directions=directions, seconds=seconds, grids=grids, error=error)
