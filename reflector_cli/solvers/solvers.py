"""The field solvers, by name, and the one function that makes them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from reflector_cli.common.errors import InputError
from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.design.design import Design
from reflector_cli.design.result import Result
from reflector_cli.solvers.frequencies import checked_frequencies
from reflector_cli.solvers.full_wave.solver import FullWave
from reflector_cli.solvers.physical_optics.solver import PhysicalOptics
from reflector_cli.solvers.solver import FieldSolver
from reflector_cli.solvers.terms import TERMS

SOLVERS: dict[str, type[FieldSolver]] = {"po": PhysicalOptics, "full-wave": FullWave}


def field_solver(antenna: Antenna, beam: Beam, frequency_ghz: float, terms: Collection[str] = TERMS) -> FieldSolver:
    return SOLVERS[beam.method](antenna, beam, frequency_ghz, terms)


def with_method(result: Result, method: str | None) -> Result:
    """The same result, with all its beams judged by the solver of this name. None leaves it as it is.

    Refuses an antenna whose goals that solver cannot judge.
    """
    name = "-".join(str(method).lower().replace("_", " ").split())
    if method is None or name == result.beam.method:
        return result
    if name not in SOLVERS:
        raise InputError(f"`method` {method!r}: must be one of {', '.join(SOLVERS)}")
    design = Design(result.design.spec, result.design.tables)
    for beam in design.beams:
        beam.method = name
    result = replace(result, design=design)
    for beam in result.beams:
        for frequency in checked_frequencies(beam, beam.goal_frequencies_ghz) if beam.goals else ():
            field_solver(result.antenna, beam, frequency)
    return result


def prepare_solvers(antenna: Antenna, jobs: Sequence[tuple[Beam, float]], on_progress: Progress = None) -> None:
    """For pairs of a beam and a frequency. Any that a solver cannot model is refused before the work starts."""
    solvers = [field_solver(antenna, *job) for job in jobs]
    for solver, share in zip(solvers, split_progress(on_progress, len(solvers)), strict=True):
        solver.prepare(share)
