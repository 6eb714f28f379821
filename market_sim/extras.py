"""What to tell a user who lacks an optional dependency."""

import sys

from agents.errors import InputError


def missing_extra(feature: str, extra: str) -> InputError:
    """The command names this interpreter, because only its pip knows the installed market-sim."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return InputError(f'{feature} needs an extra. Install it with: {python} -m pip install "market-sim[{extra}]"')
