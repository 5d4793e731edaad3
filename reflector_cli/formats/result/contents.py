"""The objects of an open result file, with the checks that every value from it must pass."""

from collections import ChainMap
from collections.abc import MutableMapping
from typing import Any, NamedTuple

import h5py
import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.result.checksums import objects
from reflector_cli.numerics.arrays import Array

_MAX_VALUES = 50_000_000  # far more than the finest grid has
_NEVER_ZERO = "/field", "/harmonics", "/whitening"


class Contents(NamedTuple):
    """Each dataset, and each object's attributes, by path. They are read on demand, and a change stays in memory."""

    datasets: dict[str, Any]
    attributes: dict[str, MutableMapping[str, Any]]

    @staticmethod
    def of(file: h5py.File) -> "Contents":
        items = {item.name[1:]: item for item in objects(file)}
        datasets = {path: item for path, item in items.items() if isinstance(item, h5py.Dataset)}
        return Contents(datasets, {path: ChainMap({}, item.attrs) for path, item in items.items()})

    def text(self, path: str) -> str:
        return as_text(self._values(path))

    def numbers(self, path: str, shape: tuple[int, ...] | None = None) -> Array:
        """An array with a given `shape` must be real."""
        values = self._values(path)
        if shape and values.shape != shape:
            raise InputError(f"{path} has shape {values.shape}, where the stored spec's grid needs {shape}")
        if values.dtype.kind not in ("iuf" if shape else "iufc") or not np.isfinite(values).all():
            raise InputError(f"{path} holds NaN, infinity or something that is not a number; the file is damaged")
        if path.endswith(_NEVER_ZERO) and not values.any():
            raise InputError(f"{path} holds only zeros; the file is damaged")
        return values

    def _values(self, path: str) -> Any:
        if (dataset := self.datasets.get(path)) is None:
            raise InputError(f"has no dataset {path}; the file is damaged")
        if dataset.size > _MAX_VALUES:
            raise InputError(f"{path} holds {dataset.size} values, more than any result does; the file is damaged")
        return dataset[()]


def as_text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
