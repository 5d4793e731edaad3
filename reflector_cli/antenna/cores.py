"""How many cores this process may use."""

import os


def usable_cores() -> int:
    """Those that a scheduler has given it. Slurm may say so by affinity, or only by a variable."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, count_in("SLURM_CPUS_PER_TASK") or cores)


def usable_threads() -> int:
    """One a core, unless OMP_NUM_THREADS asks for another number, as in a sweep's workers."""
    return count_in("OMP_NUM_THREADS") or usable_cores()


def count_in(variable: str) -> int:
    """The number in an environment variable, or the first of a list; 0 if it holds none."""
    text = os.environ.get(variable, "").partition(",")[0].strip()
    return int(text) if text.isdecimal() else 0
