"""Exported files, read back by other readers. Points are (n, 3), in metres."""

from pathlib import Path

import numpy as np
import trimesh

from reflector_cli import export


def parts(shape, kind):
    from OCP.TopExp import TopExp_Explorer

    explorer = TopExp_Explorer(shape, kind)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def step_face(path):
    from OCP.STEPControl import STEPControl_Reader
    from OCP.TopAbs import TopAbs_FACE
    from OCP.TopoDS import TopoDS

    reader = STEPControl_Reader()
    reader.ReadFile(path)
    reader.TransferRoots()
    (face,) = map(TopoDS.Face, parts(reader.OneShape(), TopAbs_FACE))
    return face


def meshed(face):
    from OCP.BRep import BRep_Tool
    from OCP.BRepMesh import BRepMesh_IncrementalMesh
    from OCP.TopLoc import TopLoc_Location

    BRepMesh_IncrementalMesh(face, 0.3)
    mesh = BRep_Tool.Triangulation_s(face, TopLoc_Location())
    return np.array([mesh.Node(index + 1).Coord() for index in range(mesh.NbNodes())]) / 1e3


def read_sfc(text):
    _, corners, counts, *values = text.splitlines()
    (x0, y0, x1, y1), (nx, ny) = (
        map(float, corners.replace(",", " ").split()),
        map(int, counts.replace(",", " ").split()),
    )
    z = np.array(" ".join(values).replace(",", " ").split(), float).reshape(nx, ny)
    return np.linspace(x0, x1, nx), np.linspace(y0, y1, ny), z


def assert_export_is_the_dish(result, kind, allowed_mm):
    """The file's points lie on the main reflector, and reach from its centre to its rim."""
    export(result, path := f"dish.{kind}")
    if kind == "sfc":
        x, y, z = read_sfc(Path(path).read_text())
        points = np.stack([*np.meshgrid(x, y, indexing="ij"), z], axis=-1).reshape(-1, 3)
    else:
        points = meshed(step_face(path)) if kind == "step" else trimesh.load(path).triangles_center / 1e3
    mirror, points = result.antenna.mirrors[-1], points @ result.antenna.beam_frame
    rho = np.abs(mirror.locate(points))
    assert rho.min() < 0.15 and rho.max() > 0.98 and (kind == "sfc" or rho.max() < 1.0001)
    assert 1e3 * np.abs(mirror.height_m(points[rho <= 1])).max() < allowed_mm
