"""`solve`: from a scene to its solution."""

from dataclasses import replace
from typing import cast

from reflector_cli.solvers.full_wave.solution import DrivenFullWave, FullWave
from reflector_cli.solvers.physical_optics.revolution.scene import is_round
from reflector_cli.solvers.physical_optics.revolution.solution import RoundOptics
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.scene import TERMS, Scene
from reflector_cli.solvers.solution import Solution
from reflector_cli.solvers.with_struts import WithStruts

SOLUTIONS: dict[str, type[Solution]] = {"po": PhysicalOptics, "full-wave": FullWave}


def solve(scene: Scene) -> Solution:
    """Refuses a scene that its method cannot model. The long work waits until a field is first asked for."""
    if scene.method == "full-wave" and scene.feed.metal:
        if not scene.obstacles.struts:
            return DrivenFullWave(scene)
        return WithStruts(scene, cast(PhysicalOptics, solve(replace(scene, method="po", terms=TERMS))))
    return RoundOptics(scene) if scene.method == "po" and is_round(scene) else SOLUTIONS[scene.method](scene)
