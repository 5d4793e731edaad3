"""The quick axes and renderer, beside matplotlib's own."""

import numpy as np
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from reflector_cli.views.plots.canvas import pixels_of, place_axis_labels
from reflector_cli.views.plots.panel import PanelAxes, StampRenderer


@pytest.mark.parametrize("limits", [{"xlim": (3, -2)}, {"ylim": (1000, 1000.001)}, {"yscale": "log"}])
def test_a_panel_looks_like_any_axes(limits):
    def drawn(kind):
        axes = (figure := Figure((3, 2))).add_subplot(axes_class=kind, xlabel="x", **limits)
        axes.grid()
        place_axis_labels(axes, 0.1, 0.3)
        return np.asarray(pixels_of(figure, 60))

    np.testing.assert_array_equal(drawn(PanelAxes), drawn(Axes))


@pytest.mark.parametrize("angle", [0, 90])
def test_a_copied_text_looks_like_the_first(angle):
    renderer, pictures = StampRenderer(120, 100, 100), []
    for _ in range(2):
        renderer.clear()
        (pen := renderer.new_gc()).set_foreground("navy")
        renderer.draw_text(pen, 30.3, 79.8, "−8 (φ)", FontProperties(), angle)
        pictures.append(np.array(renderer.buffer_rgba(), int)[..., 3])
    assert pictures[0].any()
    np.testing.assert_allclose(*pictures, atol=1)
