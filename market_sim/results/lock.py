"""Keep a second process out of an output folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from agents.core.errors import InputError
from market_sim.results.disk import make_folder

LOCK = ".market-sim.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes from writing to a folder, or raise an `InputError` if one does already.

    The system frees the lock of a process that dies. A folder that is made for the lock goes if it stays empty.
    """
    from filelock import FileLock, Timeout

    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the results.")
    path = folder.absolute() / LOCK
    made = make_folder(path.parent)
    lock = FileLock(path)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder} is in use: another market-sim is writing to it. Wait until that ends, or choose another folder."
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses, and there the release removes it
            path.unlink()
        lock.release()
        with suppress(OSError):
            for empty in made:
                empty.rmdir()
