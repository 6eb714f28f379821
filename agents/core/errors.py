"""The errors that a user can meet."""

import sys


class MarketSimError(Exception):
    """Base of every error that carries a message meant for the user. Catch it to catch them all.

    `str(error)` is the message. The kinds are `InputError`, `SolverError`, `WorkerError` and `AuditError`.
    """


class InputError(MarketSimError):
    """The config, a data file or an option is wrong.

    Attributes:
        problems: One message for each fault that was found. `str(error)` has them one to a line.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InfeasibleError(InputError):
    """An `InputError`: a household cannot do what its config asks on some day.

    For example, its load does not fit under its import limit. Loosen the limit that the message names.
    """


class UnboundedError(InputError):
    """An `InputError`: nothing limits what a household rents, pays or buys, so there is no optimum.

    For example, every further kWh of storage gains more than it costs, or a renter has no plan without storage and
    would pay any price.
    """


class InputWarning(UserWarning):
    """An input is valid, but most likely does not mean what its author thinks."""


class SolverError(MarketSimError):
    """The solver failed, or reached a limit before it had any plan.

    After a limit, the message names the setting to change. A plan that is found but not proved to be the best raises
    nothing.
    """


class WorkerError(MarketSimError):
    """Worker processes died, or a Dask cluster cannot be reached.

    The finished days are kept. Call again with the same `out` and `resume=True` to go on.
    """


class AuditError(MarketSimError):
    """Power or money did not balance on some day. This is a fault of the program, not of the input.

    The message gives the date, and each check that failed with the size of its gap. Please report it with the config.
    """


def missing_extra(feature: str, extra: str) -> InputError:
    """The command names this interpreter, because only its pip knows the installed market-sim."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return InputError(f'{feature} needs an extra. Install it with: {python} -m pip install "market-sim[{extra}]"')
