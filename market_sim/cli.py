"""The `market-sim` command. Each command imports what it needs itself, so that `--help` is instant."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from agents.errors import InputError, MarketSimError

app = typer.Typer(
    help="Simulate a residential electricity market with shared storage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ConfigArgument = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config.", show_default=False)]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a config value, such as time.days=3. May be repeated."),
]


@app.command()
def run(
    config: ConfigArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the results. Default: a new one under outputs/.")
    ] = None,
    overrides: SetOption = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run's files in --out.")] = False,
) -> None:
    """Simulate a community day by day."""
    with _plain_errors():
        from market_sim import api
        from market_sim.results.summary import summary

        with _progress_bar() as progress:
            results = api.run(config, out=out, overrides=overrides or (), overwrite=overwrite, progress=progress)
        typer.echo(summary(results))


@app.command()
def check(config: ConfigArgument, overrides: SetOption = None) -> None:
    """Validate a config and its data without running it."""
    with _plain_errors():
        from market_sim.api import prepare
        from market_sim.results.summary import counted

        inputs = prepare(config, overrides or ()).inputs
        for repair in inputs.repairs:
            typer.echo(repair)
        time = inputs.config.time
        typer.echo(
            f"{config} is valid: {counted(len(inputs.config.households), 'household')}, "
            f"{counted(time.days, 'day')} from {time.start} in steps of {time.step_minutes} minutes."
        )


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path()) -> None:
    """Copy the example configs to DIR/configs."""
    with _plain_errors():
        from market_sim.starter import copy_examples

        for path in copy_examples(folder):
            typer.echo(f"Wrote {path}")
        typer.echo(f"Next: market-sim run {folder / 'configs' / 'community.yaml'}")


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Bad input exits 2 and any other expected failure exits 1, with a message and no traceback."""
    try:
        yield
    except MarketSimError as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    except OSError as error:
        typer.echo(f"{error.filename}: {error.strerror}." if error.filename else str(error), err=True)
        is_bad_path = isinstance(error, FileExistsError | FileNotFoundError | NotADirectoryError | PermissionError)
        raise typer.Exit(2 if is_bad_path else 1) from None


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Days", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
