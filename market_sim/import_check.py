"""Make sure that `agents` is this project's package, before anything is imported from it."""

from importlib.util import find_spec
from pathlib import Path


def require_own_agents() -> None:
    """Python looks beside the running script first, and Mesa's users often have an `agents.py` there."""
    found = find_spec("agents")
    if found is None:
        return  # the import that follows says so
    folders = [Path(folder) for folder in found.submodule_search_locations or ()]
    if any((folder / "core" / "errors.py").exists() for folder in folders):
        return
    place = folders[0] if folders else found.origin
    raise ImportError(
        f"market-sim has a package named 'agents', but Python finds {place} first. Rename that, for example to "
        "my_agents, or move it into a package of your own. If another distribution installed it, give market-sim a "
        "virtual environment of its own."
    )


require_own_agents()
