"""A sidelobe mask: upper limits on both fields that depend on the angle from the beam's axis."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.beam_shape import BeamwidthX, BeamwidthY
from reflector_cli.requirements.goals.cut_envelope import CutEnvelope
from reflector_cli.requirements.goals.demand import NO_LIMIT_DB, Demand, Setting
from reflector_cli.requirements.goals.envelopes import S465, S580, S1855, Allowance, Envelope, Fcc25209, Table
from reflector_cli.requirements.goals.etsi import Etsi
from reflector_cli.requirements.goals.fcc_link import Fcc101115
from reflector_cli.requirements.goals.gain import PeakGain
from reflector_cli.requirements.goals.link_envelope import LinkEnvelope
from reflector_cli.requirements.goals.regions import Cuts, Disc, Outside

ENVELOPES: dict[str, Callable[[Setting], Envelope]] = {
    "itu-s465": S465,
    "itu-s580": S580,
    "itu-s1855": S1855,
    "fcc-25.209": Fcc25209,
    **{f"etsi-class-{name}": partial(Etsi, name) for name in "234"},
    "fcc-101.115-a": partial(Fcc101115, "A"),
    "fcc-101.115-b": partial(Fcc101115, "B1"),
}


class Mask(Demand):
    """Its limits are (..., 2), co-polar and cross-polar, with no allowance. `planes_deg` are the only cuts judged."""

    words, causes, judge = "sidelobes below the mask {}", ("spillover", "main_beam"), "mask"
    brief, co_polar_sense, takes_region = ("mask", "≤", "dBi"), -1, False

    def __init__(self, value: Any, setting: Setting, envelope: Envelope | None = None) -> None:
        super().__init__(value, setting)
        spec, rows = setting.spec, setting.table.mask
        if setting.table.cuts is not None:
            self.envelope: Envelope = CutEnvelope(setting)
        elif rows is None:
            self.envelope = envelope or ENVELOPES[value.strip().lower()](setting)
        elif spec.log_angle and not rows[0, 0]:
            raise InputError("log_angle needs angles above 0, and the mask's table starts at theta_deg = 0")
        else:
            self.envelope = Table(rows, setting.table.mask_cross, bool(spec.log_angle))
        self.reference = "peak" if self.envelope.is_relative else None
        self.variant = f" ({envelope.category})" if isinstance(envelope, Fcc101115) else ""
        self._arc_deg = 90.0 if self.envelope.uses_arc and spec.arc_plane != "x" else 0.0
        own_planes = [self._arc_deg + psi for psi in self.envelope.planes_psi_deg]
        self.planes_deg = tuple(dict.fromkeys(plane % 180 for plane in spec.planes_deg or own_planes))
        self.end_deg = min(self.envelope.end_deg, spec.to_deg or 180.0)

    def __str__(self) -> str:
        spec, parts = self._setting.spec, [self.words.format(self.value)]
        if bands := dict.fromkeys(text for ghz in self.frequencies_ghz for text in self.envelope.band_texts(ghz)):
            parts.append(f"for {' and for '.join(bands)}")
        if self.envelope.uses_arc:
            parts.append(f"with the arc along {spec.arc_plane or 'y'}")
        if isinstance(self.envelope, Fcc101115):
            parts.append("with its gain or beamwidth")
        if self.planes_deg:
            parts.append(f"only in the cuts at φ = {', '.join(f'{plane:g}°' for plane in self.planes_deg)}")
        if self.end_deg < 180:
            parts.append(f"checked only to {self.end_deg:g}°")
        return ", ".join(parts)

    @property
    def frequencies_ghz(self) -> tuple[float, ...]:
        edges = (ghz for ghz in self.envelope.edges_ghz for low, high in self._setting.bands_ghz if low < ghz < high)
        return tuple(dict.fromkeys([*self._setting.frequencies_ghz, *edges]))

    def ways(self) -> dict[str, list[tuple[str, Demand]]]:
        """47 CFR 101.115 asks for a category's suppression, with either its gain or its width in both planes."""
        if not isinstance(self.envelope, Fcc101115):
            return {}
        setting, ways = self._setting, dict[str, list[tuple[str, Demand]]]()
        for category in ("B1", "B2") if self.value.strip().lower().endswith("b") else ("A",):
            envelope = Fcc101115(category, setting)
            by_gain: list[tuple[str, Demand]] = [("mask", Mask(self.value, setting, envelope))]
            by_width = [*by_gain]
            for one in envelope.standards:
                own = setting.within(one.low_ghz, one.high_ghz)
                by_gain.append(("min_gain_dbi", PeakGain(one.gain_dbi, own)))
                widths = ("max_beamwidth_x_deg", BeamwidthX), ("max_beamwidth_y_deg", BeamwidthY)
                by_width += [(key, kind(one.width_deg, own)) for key, kind in widths] if one.width_deg else by_gain[-1:]
            ways |= {f"{category} by gain": by_gain, f"{category} by beamwidth": by_width}
        return ways

    def found(self, margin_db: float, limit: float | None) -> None:
        """Its limit varies, so only its judge knows."""

    def margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        return reference_dbi + (limit_db - levels_dbi).min(axis=-1)

    @property
    def senses(self) -> Array:
        return np.array([-1, -1])

    def gradient(self, levels_dbi: Array, limit_db: Array) -> Array:
        return -np.eye(2)[(limit_db - levels_dbi).argmin(axis=-1)]

    def limit_db(self, view_deg: Array, frequency_ghz: float) -> Array:
        at = np.maximum(np.abs(view_deg), 1e-9), np.angle(view_deg, deg=True) - self._arc_deg, frequency_ghz
        return np.stack([self.envelope.co_polar_dbi(*at), self.envelope.cross_polar_dbi(*at)], axis=-1)

    def allowance(self, plane_deg: float) -> Allowance:
        """In the cut at this φ. The goal's own keys replace the envelope's figures, and 0 dB removes them all."""
        own, spec = self.envelope.allowance(plane_deg - self._arc_deg), self._setting.spec
        if spec.allow_db is None:
            return own
        return own._replace(excess_db=spec.allow_db, percent=spec.allow_percent or 0) if spec.allow_db else Allowance()

    @property
    def has_allowance(self) -> bool:
        return any(self.allowance(plane).excess_db for plane in self.planes_deg or (0,))

    @property
    def limits_back_lobes(self) -> bool:
        return isinstance(self.envelope, LinkEnvelope) and self.end_deg > 90

    def own_region(self, frequency_ghz: float) -> Region:
        start_deg = self.envelope.start_deg(frequency_ghz)
        if not self.planes_deg:
            return Outside(Disc(start_deg), self.end_deg)
        cuts = Cuts(self.planes_deg, start_deg, self.end_deg)
        samples = (np.concatenate([np.zeros(0, complex), *cuts.edges(step_deg)]) for step_deg in (np.inf, 0.05))
        is_limited = any((self.limit_db(points, frequency_ghz) < NO_LIMIT_DB).any() for points in samples)
        return cuts if is_limited else Cuts((), start_deg, self.end_deg)

    def notes(self, frequency_ghz: float, feed: Feed) -> list[Finding]:
        notes, name = self.envelope.notes(frequency_ghz), self._setting.table.name
        if self._setting.spec.planes_deg:
            notes.append(Finding("mask_only_in_cuts", goal=name, planes_deg=self.planes_deg))
        if allow_db := self._setting.spec.allow_db:
            notes.append(
                Finding("own_allowance", goal=name, excess_db=allow_db, percent=self._setting.spec.allow_percent)
            )
        if self.envelope.end_deg < (self._setting.spec.to_deg or 180):
            notes.append(Finding("mask_table_ends", goal=name, end_deg=self.end_deg))
        return notes

    def remarks(self) -> list[Finding]:
        spec, envelope = self._setting.spec, self.envelope
        is_unused = {
            "arc_plane": spec.arc_plane and not envelope.uses_arc,
            "log_angle": spec.log_angle and not isinstance(envelope, Table),
            "skew_deg": spec.skew_deg is not None and not isinstance(envelope, Fcc25209),
            "receiving": spec.receiving is not None and type(envelope) is not S465,
        }
        return [Finding("mask_key_not_used", key=key) for key in is_unused if is_unused[key]]
