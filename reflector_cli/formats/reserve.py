"""Reserving an output's name, so that two runs cannot share it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from portalocker import AlreadyLocked, LockException, TemporaryFileLock

from reflector_cli.common.errors import InputError
from reflector_cli.formats.atomic import ensure_writable

# Long enough for another run to have finished looking at the lock.
_WAIT_S, _RETRY_S = 0.3, 0.02


@contextmanager
def reserved(*outputs: Path, called: Path | None = None) -> Iterator[None]:
    """Holds the system's lock on a hidden file beside each output. The lock ends with the process, however that ends.

    Raises `InputError` if another run holds one. `called` names the output in that message.
    """
    with ExitStack() as locks:
        for path, output in {_lock_path(output): output for output in outputs}.items():
            lock = TemporaryFileLock(path, _WAIT_S, _RETRY_S, fail_when_locked=False)
            try:
                lock.acquire()
            except AlreadyLocked as error:
                raise InputError(
                    f"{called or output}: another run is writing it. Wait for that run to end, or choose another output"
                ) from error
            except LockException:
                # Some network drives have no locks, and the work must still be possible there.
                path.unlink(missing_ok=True)
            except OSError:
                pass  # likewise if the lock file cannot be made, as when its name is too long
            locks.callback(lock.release)
        yield


def reserved_names(folder: Path) -> list[str]:
    """The outputs in a folder that have a lock file. A run that was killed leaves that file, but no lock on it."""
    return [path.stem[1:] for path in folder.glob(".*.lock")]


def _lock_path(output: Path) -> Path:
    ensure_writable(output)
    target = output.resolve()
    return target.with_name(f".{target.name}.lock")
