"""`sweep`: every combination of some values, in worker processes, with one summary."""

import itertools
import json
import math
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from reflector_cli.common.cores import usable_cores
from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.formats.atomic import ensure_writable, write_atomically
from reflector_cli.formats.reserve import reserved, reserved_names
from reflector_cli.formats.spec_toml import read_document
from reflector_cli.formats.sweep_text import MAX_DESIGNS, summary_csv, value_text
from reflector_cli.jobs.sweep_design import COLUMNS, Family
from reflector_cli.jobs.workers import job_problems, map_in_order
from reflector_cli.spec.names import proper_keys


@dataclass(frozen=True)
class Sweep:
    """`statuses` counts the designs, of which `reused` were already done. A shard has no `summary`."""

    summary: Path | None
    statuses: dict[str, int]
    reused: int


def sweep(
    spec: str | PathLike[str],
    vary: Mapping[str, Any],
    folder: str | PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    shard: tuple[int, int] | None = None,
    on_design: Callable[[Mapping[str, Any], int, int], None] | None = None,
    refine: bool = False,
) -> Sweep:
    """Synthesize and judge the product of `vary`, which maps `table.key` to values; the last key runs fastest.

    `shard` (I, N) takes every Nth design from the Ith. `on_design` gets each row, the count so far and the total.
    With `refine`, each design is refined before it is judged.
    """
    spec, folder = Path(spec), Path(folder)
    with prefixed(spec):
        document = read_document(spec)
        varied, fixed = proper_keys(document, vary, overrides or {})
    varied = {key: list({value_text(value): value for value in values}.values()) for key, values in varied.items()}
    (first, stride), count = shard or (1, 1), math.prod(map(len, varied.values()))
    _refuse_bad_sizes(count, jobs, first, stride)
    summary = folder / "summary.csv"
    ensure_writable(summary, [spec])

    total = len(range(first - 1, count, stride))
    combinations = itertools.islice(itertools.product(*varied.values()), first - 1, None, stride)
    designs = (dict(zip(varied, values, strict=True)) for values in combinations)
    outcomes = map_in_order(
        Family(document, fixed, spec.parent, folder, refine).run, designs, min(jobs or usable_cores(), total or 1)
    )
    columns, statuses, reused = dict.fromkeys([*varied, *COLUMNS]), Counter[str](), 0
    # Rows wait on disk, since the columns are known only after the last row.
    with _reserved(summary, shard), closing(outcomes), tempfile.TemporaryFile("w+") as rows:
        for done, (row, was_done) in enumerate(outcomes, 1):
            rows.write(json.dumps(row, default=str) + "\n")
            columns |= dict.fromkeys(row)
            statuses[row["status"]] += 1
            reused += was_done
            if on_design:
                on_design(row, done, total)
        if shard is None:
            rows.seek(0)
            columns.pop("warnings", None)
            write_atomically(summary, summary_csv([*columns, "warnings"], map(json.loads, rows)))
    return Sweep(None if shard else summary, dict(statuses), reused)


@contextmanager
def _reserved(summary: Path, shard: tuple[int, int] | None) -> Iterator[None]:
    """Only the different shards of one division may use a folder at once, since they write different files."""
    folder = summary.parent
    with reserved(folder / "shard-{}-of-{}".format(*shard) if shard else summary, called=folder):
        for name in reserved_names(folder):
            is_sibling = name.endswith(f"-of-{shard[1]}") if shard else name == summary.name
            if (name == summary.name or name.startswith("shard-")) and not is_sibling:
                with reserved(folder / name, called=folder):
                    pass
        yield


def _refuse_bad_sizes(count: int, jobs: int | None, first: int, stride: int) -> None:
    problems = []
    if not 1 <= count <= MAX_DESIGNS:
        problems.append(f"the sweep has {count} designs; it must have from 1 to {MAX_DESIGNS}")
    problems += job_problems(jobs)
    if not 1 <= first <= stride:
        problems.append(f"`shard` {first}/{stride}: must be I/N with I from 1 to N")
    if problems:
        raise InputError(*problems)
