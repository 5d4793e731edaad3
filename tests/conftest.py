import os
import tempfile

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from reflector_cli import write_result
from reflector_cli.jobs import workers
from tests.cases import solved
from tests.one_thread import OneThread

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    """The tests already run on every core. Further threads would wait for each other, and spin while they do."""
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")})
    os.environ.update(VECLIB_MAXIMUM_THREADS="1", OMP_WAIT_POLICY="passive")
    if not hasattr(config, "workerinput"):
        # Horns that an earlier run solved must not stand in for this one's.
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        os.environ["REFLECTOR_CACHE_DIR"] = folder.name


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """Without xdist's workers, numpy is loaded before the variables are set."""
    with threadpool_limits(1, user_api="blas"):
        yield


@pytest.fixture
def no_workers(monkeypatch):
    """A sweep or a search makes its designs in this process. Each worker would take over a second to start."""
    monkeypatch.setattr(workers, "ProcessPoolExecutor", OneThread)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")


@pytest.fixture(scope="session")
def paper():
    return solved()


@pytest.fixture
def paper_file(paper, tmp_path):
    write_result(paper, tmp_path / "paper.h5")
    return tmp_path / "paper.h5"
