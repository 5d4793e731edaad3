"""Bounds on the error of the reflection at a horn's port. docs/accuracy.md has the evidence for them."""

import numpy as np

from reflector_cli.numerics.arrays import length
from reflector_cli.solvers.physical_optics.solution import MAX_TRIP_GAIN, PhysicalOptics
from reflector_cli.solvers.solution import PortReflection

# Shares of the wave that the mirrors return: the error of the mesh, and of physical optics for one and two mirrors.
_OF_MESH, _OF_OPTICS = 0.02, (0.25, 0.5)
_OF_SIZE = 3  # in radians


def port_errors(port: PortReflection, optics: PhysicalOptics) -> tuple[float, float]:
    """Of Γ: from the mesh, and from physical optics. `optics` is the same scene."""
    scene, feed, returned = optics.scene, optics.feed, abs(port.of_mirrors)
    assert feed.port
    of_optics = 0.0
    if port.is_by_optics:
        # A rim that lies at one distance sends back as much as a mirror's middle would, for the same illumination.
        offsets_m = scene.mirrors[0].rim_m(72) - feed.position_m
        r_m = length(offsets_m)
        of_rim = feed.power(offsets_m / r_m[:, None]) / (2 * scene.wavenumber * r_m)
        of_optics = _OF_OPTICS[len(scene.mirrors) > 1] * returned + float(of_rim.mean()) / 2
        # The wave goes to and fro, in a phase that no disc gives.
        gain = min(optics.trip_gain, MAX_TRIP_GAIN) * bool(scene.obstacles.bodies)
        of_optics += returned * gain / (1 - gain)
        if scene.obstacles.has_subreflector:
            # One that sends little back by its shape still does so by its tip, its rim and the main reflector.
            of_plate = feed.power(feed.frame[2]) / (
                2 * scene.wavenumber * length(scene.mirrors[0].centre_m - feed.position_m)
            )
            of_optics += float(_OF_SIZE * of_plate / (scene.wavenumber * optics.extents[0].radius_m))
    # Each strut takes a share of the wave on its way out, and again on its way back.
    struts = optics.blockage and optics.blockage.struts
    of_optics += 2 * float(np.sum(struts.shares)) * returned if struts else 0.0
    return feed.port.reflection_error + _OF_MESH * returned, of_optics
