"""The patterns in a feed file, and which of them a spec selects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds.cuts import Cut, feed_table
from reflector_cli.hardware.feeds.pointing import too_few_planes
from reflector_cli.hardware.feeds.table import NewFeedTable
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.spec.tables import FeedTable, Sense

# Frequencies that differ by less than this fraction are treated as equal, to allow for rounding.
_FREQUENCY_RTOL = 0.005
# The patterns at other frequencies are used only for physical optics, and are subsampled to keep the result file small.
_MAX_IN_BAND, _FEW_IN_BAND = 128, 32
# The maximum numbers of θ and φ values: for synthesis, for a band with few frequencies, and for a band with many.
_FULL_GRID, _BAND_GRID, _COARSE_GRID = (3601, 360), (721, 72), (361, 36)


@dataclass(frozen=True)
class FieldSet:
    """One pattern. `cuts` parses it when called, so that a set which is not wanted costs little."""

    cuts: Callable[[], list[Cut]]
    frequency_ghz: float | None = None
    has_phase: bool = True
    sense: Sense = "own"
    label: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Choice:
    """The keys of a spec that affect how its feed file is read."""

    number: int | None
    frequency_ghz: float | None
    band_ghz: tuple[float, ...]
    centre_m: tuple[float, ...]
    is_turned_aside: bool


def chosen_tables(sets: Sequence[FieldSet], choice: Choice, name: str) -> tuple[FeedTable, tuple[FeedTable, ...]]:
    """The pattern for synthesis, and the file's others if physical optics is to use them. `name` is the format's."""
    index = _chosen(sets, choice)
    table = replace(_table(sets[index], choice, _FULL_GRID), format=name)
    if choice.number or len(sets) == 1:
        return table, ()
    known = np.array([one.frequency_ghz for one in sets], float)
    kept = set(np.argsort(known)[np.linspace(0, len(sets) - 1, _MAX_IN_BAND).round().astype(int)].tolist())
    needed = {index, *(int(np.abs(known - frequency).argmin()) for frequency in choice.band_ghz)}
    kept |= needed
    notes = [f"contains {len(sets)} frequencies, of which {len(kept)} are kept"] if len(kept) < len(sets) else []
    others = []
    for other in sorted(kept - {index}, key=known.__getitem__):
        try:
            others.append(_table(sets[other], choice, _BAND_GRID if len(sets) <= _FEW_IN_BAND else _COARSE_GRID))
        except InputError as error:
            if other in needed:
                raise error.within(f"at {known[other]:g} GHz") from error
            notes.append(f"its pattern at {known[other]:g} GHz is left out, because it {error}")
    return _noted(table, notes), tuple(others)


def _table(one: FieldSet, choice: Choice, max_grid: tuple[int, int]) -> FeedTable:
    frequency = one.frequency_ghz or choice.frequency_ghz
    centre = np.array(choice.centre_m) * (frequency / SPEED_OF_LIGHT if frequency and one.has_phase else 0)
    cuts = one.cuts()
    if choice.is_turned_aside and len({round(cut.phi_deg) % 180 for cut in cuts}) < 3:
        raise too_few_planes()
    theta, field, note, share = feed_table(cuts, centre, *max_grid, is_symmetric=one.sense == "planes")
    if one.sense == "scalar":
        # The file gives only the level. The cross-polar field from interpolation is valid only for x, so it is dropped.
        field = (np.linalg.norm(field, axis=-1) * np.exp(1j * np.angle(field[..., 0])))[..., None] * [1, 0]
    table = NewFeedTable(theta, field, one.has_phase, one.frequency_ghz, note, one.sense, unknown_share=share)
    return _noted(table, one.notes)


def _noted(table: FeedTable, notes: Sequence[str]) -> FeedTable:
    return replace(table, note="\n".join(filter(None, [table.note, *notes])) or None)


def _chosen(sets: Sequence[FieldSet], choice: Choice) -> int:
    count, wanted = len(sets), choice.frequency_ghz
    if choice.number:
        if choice.number > count:
            raise InputError(f"contains {_listing(sets)}, so feed.set = {choice.number} must be at most {count}")
        own = sets[choice.number - 1].frequency_ghz
        if own and wanted and abs(wanted / own - 1) > _FREQUENCY_RTOL:
            raise InputError(
                f"feed.set = {choice.number} is at {own:g} GHz, which conflicts with feed.frequency_ghz = {wanted:g}; "
                f"give only one of these keys. The file contains {_listing(sets)}"
            )
        return choice.number - 1
    known = [one.frequency_ghz for one in sets if one.frequency_ghz]
    if count > 1 and len(set(known)) < count:
        sets[0].cuts()  # there is no point in asking which set, if none can be a feed
        why = "which cannot be distinguished by frequency alone" if known else "usually one per frequency"
        raise InputError(f"contains {_listing(sets)}, {why}; choose with feed.set, from 1 to {count}")
    if not known:
        return 0
    band = choice.band_ghz or known
    aim = wanted or (min(band) + max(band)) / 2
    index = min(range(count), key=lambda i: (round(abs(known[i] - aim), 9), known[i]))
    if wanted and abs(wanted / known[index] - 1) > _FREQUENCY_RTOL:
        raise InputError(
            f"has no pattern at feed.frequency_ghz = {wanted:g}; the nearest is at {known[index]:g} GHz. "
            f"It contains {_listing(sets)}"
        )
    return index


def _listing(sets: Sequence[FieldSet]) -> str:
    names = [f"{one.frequency_ghz:g} GHz {one.label}".strip() if one.frequency_ghz else one.label for one in sets]
    shown = [f"{number}: {name}" for number, name in enumerate(names, 1) if name]
    shown = shown if len(shown) <= 12 else [*shown[:10], "...", shown[-1]]
    return f"{len(sets)} {'sets' if len(sets) > 1 else 'set'}" + (f" ({'; '.join(shown)})" if shown else "")
