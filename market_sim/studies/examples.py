"""Copy the example configs into a user's folder."""

from pathlib import Path

from agents.core.errors import InputError


def examples_folder() -> Path:
    """Return the folder of the example configs, in an installed wheel or else in a checkout."""
    package = Path(__file__).parents[1]
    in_wheel = package / "examples"
    return in_wheel if in_wheel.is_dir() else package.parent / "configs"


def copy_examples(folder: Path) -> list[Path]:
    """Write the examples to `folder/configs`. If any of them is there with other content, write nothing."""
    source = examples_folder()
    copies = {
        folder / "configs" / path.relative_to(source): path.read_bytes() for path in sorted(source.rglob("*.yaml"))
    }
    if changed := [path for path, content in copies.items() if path.exists() and path.read_bytes() != content]:
        raise InputError(
            *(f"{path} exists and differs from the example. Move it or name another folder." for path in changed)
        )
    for path, content in copies.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return list(copies)
