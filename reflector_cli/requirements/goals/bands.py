"""The bands in which a goal applies."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

# The lowest and the highest frequency, in GHz. They are equal for a single frequency.
Band = tuple[float, float]
# Listed frequencies that are closer than this are the edges of a band. It joins the whole Ku-band downlink, 10.7 to
# 12.75 GHz, and keeps the uplink at 14.5 GHz apart from 11.7 GHz.
_NEIGHBOURS = 1.195


def bands_of(frequencies_ghz: Iterable[float], bands_ghz: Iterable[Sequence[float]] = ()) -> tuple[Band, ...]:
    """Ascending, and none touches another."""
    listed, found = sorted(frequencies_ghz), list[Band]()
    joined = [(low, high) for low, high in pairwise(listed) if high <= _NEIGHBOURS * low]
    for low, high in sorted([*zip(listed, listed, strict=True), *joined, *((min(one), max(one)) for one in bands_ghz)]):
        if found and low <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], high)
        else:
            found.append((low, high))
    return tuple(found)
