"""The field solvers, by name, and the one function that makes them."""

from collections.abc import Collection

from reflector_cli.analysis.waves.physical_optics import PhysicalOptics
from reflector_cli.analysis.waves.solver import FieldSolver
from reflector_cli.analysis.waves.terms import TERMS
from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.beam import Beam

SOLVERS: dict[str, type[FieldSolver]] = {"po": PhysicalOptics}


def field_solver(antenna: Antenna, beam: Beam, frequency_ghz: float, terms: Collection[str] = TERMS) -> FieldSolver:
    return SOLVERS[beam.method](antenna, beam, frequency_ghz, terms)
