"""Settings for a process that does nothing but simulate: the command, or a worker.

They hold for the whole process, so importing the library does not make them. This module imports nothing heavy, as
they must come first.
"""

import gc
import os
import signal
import sys
import threading
import time
from importlib import import_module

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The arrays are small, so further threads would only wait and burn time."""


def load_quickly() -> None:
    """Import the simulator in about half the usual time, and search for garbage less often afterwards."""
    if "pyomo" in sys.modules:
        return
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    gc.disable()
    try:
        _import_pyomo_alone()
        import_module("market_sim.api")
    finally:
        gc.freeze()
        gc.set_threshold(50_000, 2, 10)
        gc.enable()


def _import_pyomo_alone() -> None:
    """Pyomo would import `scipy.stats` as soon as SciPy is loaded, and `pyplot` with matplotlib. Neither is used."""
    import_module("numpy")  # Pyomo must get to know its number types
    import_module("pyomo.environ")
    sys.meta_path[:] = [finder for finder in sys.meta_path if not type(finder).__module__.startswith("pyomo.")]


def start_worker(parent: int) -> None:
    """Make this process a worker, which ends when the process `parent` does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
        # Pyomo makes a lock on import. Under any other start method, a stopped worker is reported to have leaked it.
        import_module("multiprocessing").set_start_method("fork", force=True)
    load_quickly()
