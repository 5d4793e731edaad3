"""Design shaped reflector antennas. The names in `__all__` are the public API; the modules below are not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from reflector_cli.version import __version__ as __version__

if TYPE_CHECKING:
    from reflector_cli.as_built.tolerance.trials import Tolerance as Tolerance
    from reflector_cli.common.errors import InputError as InputError
    from reflector_cli.design.design import Design as Design
    from reflector_cli.design.provenance import Refinement as Refinement
    from reflector_cli.design.result import Result as Result
    from reflector_cli.formats.result.reader import read_result as read_result
    from reflector_cli.formats.result.writer import write_result as write_result
    from reflector_cli.jobs.check import check as check
    from reflector_cli.jobs.compare import compare as compare
    from reflector_cli.jobs.design import load_design as load_design
    from reflector_cli.jobs.design import with_feed as with_feed
    from reflector_cli.jobs.design import with_goals as with_goals
    from reflector_cli.jobs.examples import write_example as write_example
    from reflector_cli.jobs.export import Export as Export
    from reflector_cli.jobs.export import export as export
    from reflector_cli.jobs.optimize.optimize import Optimum as Optimum
    from reflector_cli.jobs.optimize.optimize import optimize as optimize
    from reflector_cli.jobs.pattern import far_field as far_field
    from reflector_cli.jobs.pattern import pattern as pattern
    from reflector_cli.jobs.pattern_files import write_pattern as write_pattern
    from reflector_cli.jobs.placement import mirror_points as mirror_points
    from reflector_cli.jobs.plots import plot_antenna as plot_antenna
    from reflector_cli.jobs.plots import plot_coverage as plot_coverage
    from reflector_cli.jobs.plots import plot_goal as plot_goal
    from reflector_cli.jobs.plots import plot_pattern as plot_pattern
    from reflector_cli.jobs.plots import plot_tolerance as plot_tolerance
    from reflector_cli.jobs.refine import refine as refine
    from reflector_cli.jobs.report import write_report as write_report
    from reflector_cli.jobs.sweep import Sweep as Sweep
    from reflector_cli.jobs.sweep import sweep as sweep
    from reflector_cli.jobs.synthesize import synthesize as synthesize
    from reflector_cli.jobs.tolerance import tolerance as tolerance
    from reflector_cli.shaping.synthesis.failure import ConvergenceError as ConvergenceError
    from reflector_cli.study.pattern import Pattern as Pattern
    from reflector_cli.verdict.check import Verdict as Verdict

# Each name is imported on first use, so that the command line starts without scipy.
_NAMES = {
    "as_built.tolerance.trials": "Tolerance",
    "jobs.tolerance": "tolerance",
    "verdict.check": "Verdict",
    "jobs.check": "check",
    "jobs.pattern": "far_field pattern",
    "study.pattern": "Pattern",
    "design.design": "Design",
    "common.errors": "InputError",
    "design.provenance": "Refinement",
    "design.result": "Result",
    "jobs.design": "load_design with_feed with_goals",
    "formats.result.reader": "read_result",
    "formats.result.writer": "write_result",
    "jobs.compare": "compare",
    "jobs.examples": "write_example",
    "jobs.export": "Export export",
    "jobs.placement": "mirror_points",
    "jobs.optimize.optimize": "Optimum optimize",
    "jobs.pattern_files": "write_pattern",
    "jobs.plots": "plot_antenna plot_coverage plot_goal plot_pattern plot_tolerance",
    "jobs.report": "write_report",
    "jobs.sweep": "Sweep sweep",
    "jobs.refine": "refine",
    "shaping.synthesis.failure": "ConvergenceError",
    "jobs.synthesize": "synthesize",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
