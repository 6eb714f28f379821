"""Workers on a Dask cluster."""

import logging
import pickle
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from typing import Any

import cloudpickle

from agents.core.errors import InputError, WorkerError, missing_extra
from market_sim.studies.workers import Pending, Workers

MOST_WAIT_S = 60
_KEPT = "The finished days are kept: go on with --resume."


class WrongVersionError(InputError, WorkerError):
    """A worker would give other numbers than this process."""


def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("market-sim", "highspy")}


def _task(needed: dict[str, str]) -> Callable[[bytes], tuple[str, Any]]:
    """What a worker runs on a pickled call. It returns the kind of outcome and the outcome, and raises nothing.

    It travels as code and names nothing of this package, so that a worker with another version or none can say so.
    """

    def task(packed: bytes, dask_worker: Any = None) -> tuple[str, Any]:
        from distributed import get_worker

        found = vars(worker := dask_worker or get_worker()).setdefault("market_sim_versions", {})
        for name in needed.keys() - found.keys():
            with suppress(ImportError):
                found[name] = version(name)
        if found != needed:
            return "versions", f"The Dask worker {worker.address} needs {needed} installed, but it has {found}."
        try:
            function, item = pickle.loads(packed)
            return "result", cloudpickle.dumps(function(item))
        except BaseException as error:
            told = f"On the Dask worker {worker.address}:\n{traceback.format_exc()}"
            sent = b""
            with suppress(Exception):
                sent = cloudpickle.dumps(error)
            return "error", (sent, told)

    return task


def _result(kind: str, outcome: Any) -> Any:
    """An exception of the work itself, as in a user's strategy, is raised as if the work had been done here."""
    if kind == "result":
        return pickle.loads(outcome)
    if kind == "versions":
        raise WrongVersionError(f"{outcome} Install these, or stop that worker.")
    sent, told = outcome
    try:
        error = pickle.loads(sent)
    except Exception:
        error = RuntimeError("An exception that cannot be sent back was raised.")
    error.add_note(told)
    raise error


@contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


class DaskWorkers(Workers):
    """The scheduler redoes the work of a worker that dies.

    Dask logs a lost connection with tracebacks, so it is silenced meanwhile, and the loss is told once as an error.
    """

    are_local = False

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("--scheduler", "cluster") from None
        self._address = address
        self._task = _task(_versions())
        with ExitStack() as opened:
            for name in ("distributed", "distributed.client", "tornado.application"):
                opened.enter_context(_quiet(logging.getLogger(name)))
            try:
                self._client = Client(address, timeout=10, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
                ) from None
            opened.callback(self._disconnect)
            with self._cluster_faults():
                self._wait_for_workers()
                outcomes = self._client.run(self._task, pickle.dumps((int, 0)))
            for outcome in outcomes.values():
                _result(*outcome)
            self._opened = opened.pop_all()

    @contextmanager
    def _cluster_faults(self) -> Iterator[None]:
        """Turn exceptions into a `WorkerError`. Tasks return their own errors, so any other is the cluster's."""
        from asyncio import CancelledError

        try:
            yield
        except WorkerError:
            raise
        except (Exception, CancelledError) as error:
            if self._client.status != "running":
                raise WorkerError(f"The connection to the Dask scheduler at {self._address} is lost. {_KEPT}") from None
            raise WorkerError(f"The Dask cluster at {self._address} failed: {error} {_KEPT}") from None

    def _wait_for_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=MOST_WAIT_S)
        except TimeoutError:
            raise WorkerError(
                f"The Dask scheduler at {self._address} has had no worker for {MOST_WAIT_S} s. Start one with "
                f"`dask worker {self._address}`."
            ) from None
        self.count = max(sum(self._client.nthreads().values()), 1)

    def _submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        call = cloudpickle.dumps((function, item))
        with self._cluster_faults(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # so the scheduler can send it again
            return self._client.submit(self._task, call, pure=False)

    def _first_result(self, function: Callable[[Any], Any], pending: deque[Pending]) -> Any:
        with self._cluster_faults():
            outcome = None
            while outcome is None:
                try:
                    outcome = pending[0].future.result(timeout=5)
                except TimeoutError:
                    self._wait_for_workers()
        return _result(*outcome)

    def _disconnect(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.close()

    def close(self) -> None:
        self._opened.close()
