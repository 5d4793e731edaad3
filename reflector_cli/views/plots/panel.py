"""Axes and a renderer that give matplotlib's own pictures sooner. Most of a panel's time goes on ticks and text."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties

from reflector_cli.numerics.arrays import Array


class _OneTick(Axis):
    """It draws its first tick at every place, since making a tick takes longer than drawing it.

    Its label must have a fixed place. If its ticks may differ, or it has an offset to show, it is drawn as usual.
    """

    def draw(self, renderer: RendererBase) -> None:
        if not self.get_visible():
            return
        formatter, places = self.get_major_formatter(), self.get_majorticklocs()
        labels = formatter.format_ticks([*places])
        if len(self.majorTicks) > 1 or len(self.get_minorticklocs()) or formatter.get_offset():
            return super().draw(renderer)
        tick, (low, high) = self.majorTicks[0], sorted(self.get_view_interval())
        for place, label in zip(places, labels, strict=True):
            if abs(place - (low + high) / 2) <= (high - low) * (0.5 + 1e-10):
                tick.update_position(place)
                tick.label1.set_text(label)
                tick.label2.set_text(label)
                tick.draw(renderer)
        self.label.draw(renderer)


class _XAxis(_OneTick, XAxis):
    pass


class _YAxis(_OneTick, YAxis):
    pass


class PanelAxes(Axes):
    def _init_axis(self) -> None:
        """matplotlib's hook for a projection with its own kinds of axis."""
        self.xaxis, self.yaxis = _XAxis(self, clear=False), _YAxis(self, clear=False)
        for name, spine in self.spines.items():
            spine.register_axis(self.xaxis if name in ("bottom", "top") else self.yaxis)


class StampRenderer(RendererAgg):
    """It starts each text on a whole pixel, so that one which is repeated can be copied."""

    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__(width, height, dpi)
        self._stamps: dict[tuple[Any, ...], tuple[int, int, Array] | None] = {}

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if (key := (s, prop.copy(), angle, ismath, gc.get_rgb())) not in self._stamps:
            self._stamps[key] = None
            return super().draw_text(gc, round(x), round(y), s, prop, angle, ismath, mtext)
        left, below, pixels = self._stamps[key] = self._stamps[key] or self._stamp(*key)
        self.draw_image(gc, round(x) + left, self.height - round(y) + below, pixels)

    def _stamp(
        self, text: str, font: FontProperties, angle: float, is_math: bool, colour: Any
    ) -> tuple[int, int, Array]:
        """Its lower left corner from the text's start, and its pixels, with the lowest row first."""
        reach = 4 + int(sum(self.get_text_width_height_descent(text, font, is_math)))
        scratch = RendererAgg(2 * reach, 2 * reach, self.dpi)
        (pen := scratch.new_gc()).set_foreground(colour, isRGBA=True)
        scratch.draw_text(pen, reach, reach, text, font, angle, is_math)
        pixels = np.asarray(scratch.buffer_rgba())[::-1]
        rows, columns = (np.append(np.flatnonzero(pixels[..., 3].any(axis)), reach) for axis in (1, 0))
        used = pixels[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
        return int(columns.min()) - reach, int(rows.min()) - reach, used.copy()
