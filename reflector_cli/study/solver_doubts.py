"""The solvers' errors as findings, each with what would remove it."""

from reflector_cli.common.findings import Finding
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.full_wave.limits import full_wave_applies
from reflector_cli.solvers.scene import Scene
from reflector_cli.study.study import Study

USE_FULL_WAVE = Finding("use_full_wave")
HORN_MESH = Finding("horn_mesh")


def sampling_doubt(scene: Scene) -> Finding:
    return Finding("sampling", is_full_wave=scene.method == "full-wave")


def optics_doubt(study: Study, scene: Scene) -> Finding:
    if scene.method != "po":
        return Finding("struts_by_optics", remedy=Finding("thinner_struts"))
    part, size_m = min(scene.geometry.sizes_m().items(), key=lambda item: item[1])
    return Finding(
        "physical_optics",
        mirror="dish" if part == "main" else part,
        wavelengths=size_m * scene.frequency_ghz / SPEED_OF_LIGHT,
        has_struts=bool(scene.obstacles.struts),
        has_disc=bool(scene.feed.metal and scene.obstacles.bodies),
        remedy=study.once(_optics_remedy, scene),
    )


def port_doubts(study: Study, scene: Scene) -> tuple[Finding, Finding]:
    """For `port_errors`."""
    return HORN_MESH, optics_doubt(study, scene)


def _optics_remedy(_: Study, scene: Scene) -> Finding:
    if full_wave_applies(scene):
        return USE_FULL_WAVE
    if scene.feed.metal and scene.obstacles.bodies:
        return Finding("clear_or_centred")
    return Finding("weaker_edges", has_struts=bool(scene.obstacles.struts))
