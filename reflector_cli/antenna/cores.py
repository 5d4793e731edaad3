"""How many cores this process may use."""

import os


def usable_cores() -> int:
    """The cores that a scheduler has allocated. Slurm may set the CPU affinity, or only an environment variable."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, count_in("SLURM_CPUS_PER_TASK") or cores)


def usable_threads() -> int:
    """One thread per core, unless OMP_NUM_THREADS asks for another number, as in a sweep's workers."""
    return count_in("OMP_NUM_THREADS") or usable_cores()


def count_in(variable: str) -> int:
    """The number in an environment variable, or the first of a list; 0 if there is none."""
    text = os.environ.get(variable, "").partition(",")[0].strip()
    return int(text) if text.isdecimal() else 0
