"""The `market-sim` command. Each command imports what it needs itself, so that `--help` is instant."""

import atexit
import errno
import gc
import json
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from agents.core.errors import InputError, InputWarning, MarketSimError
from market_sim.studies.startup import load_quickly

app = typer.Typer(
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
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder for the results. Default: a new one under outputs/.")
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run's files in --out.")]
ResumeOption = Annotated[bool, typer.Option("--resume", help="Go on from the last whole day of an interrupted run.")]
WorkersOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="Local processes. Default: all cores, if the run is large enough to gain."),
]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use the workers of a Dask scheduler.")]
ZoneOption = Annotated[str | None, typer.Option(metavar="ZONE", help="The zone of times that name none.")]
FileSettingsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Settle what a file leaves open, as in date_order=dmy, or anna.csv:unit=Wh for one file of a folder.",
    ),
]
NoReportOption = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
NoFiguresOption = Annotated[bool, typer.Option("--no-figures", help="Do not write figures/.")]


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"market-sim {version('market-sim')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Simulate a residential electricity market with shared storage."""
    atexit.register(gc.freeze)  # or Python's last collection of the solver's models takes seconds, also after Ctrl-C


def _add_verb(verb: str, unit: str, summary: str) -> None:
    """A command that calls the function of its name and prints a summary. Its progress is counted in `unit`."""

    @app.command(verb, help=summary)
    def command(
        config: ConfigArgument,
        out: OutOption = None,
        overrides: SetOption = None,
        workers: WorkersOption = None,
        scheduler: SchedulerOption = None,
        resume: ResumeOption = False,
        overwrite: OverwriteOption = False,
        no_report: NoReportOption = False,
        no_figures: NoFiguresOption = False,
    ) -> None:
        with _plain_errors():
            load_quickly()
            import market_sim.api as api
            from market_sim.report.summary import summary

            options = {"out": out, "workers": workers, "scheduler": scheduler, "resume": resume, "overwrite": overwrite}
            options |= {"figures": not no_figures, "report": not no_report}
            try:
                with _progress_bar(unit) as progress:
                    saved = getattr(api, verb)(config, overrides=overrides or (), progress=progress, **options)
            except KeyboardInterrupt:
                kept = " The finished days are kept: add --resume to go on." if unit == "Days" else ""
                typer.echo(f"Stopped.{kept}", err=True)
                raise typer.Exit(130) from None
            typer.echo(summary(saved))
            if not no_report:
                typer.echo(f"Open {saved.folder / 'report.html'} to see the findings.")
        if failed := saved.manifest.get("failed"):
            typer.echo(f"Failed: {', '.join(map(repr, failed))}. The other scenarios are complete.", err=True)
            raise typer.Exit(2 if saved.manifest["bad_input"] else 1)


_add_verb("run", "Days", "Simulate a community day by day.")
_add_verb("compare", "Days", "Run every scenario of a config, and set them side by side.")
_add_verb("size", "Households", "Find each household's cheapest PV, battery and grid connection.")


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An output folder.", show_default=False)],
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="FORMAT", help="Of the figures: png (default), svg or pdf. May be repeated."),
    ] = None,
) -> None:
    """Make report.html and the figures again from saved results."""
    with _plain_errors():
        load_quickly()
        from market_sim.api import load
        from market_sim.report.files import write_presentation

        *figures, page = write_presentation(load(folder), formats or ["png"], report=True)
        typer.echo(f"Wrote {page}, and {len(figures)} files in {page.parent / 'figures'}")


@app.command()
def dashboard(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="An output folder, a folder of them, or a config. Default: outputs/."),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1. With 0, any that is free.")] = 8765,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a web browser.")] = False,
) -> None:
    """Explore results in a web browser: play the days, change the numbers, run and save."""
    with _plain_errors(), suppress(KeyboardInterrupt):
        from market_sim.dashboard.server import serve

        serve(
            folder, port, not no_browser, lambda address: typer.echo(f"The dashboard is at {address}. Ctrl-C stops it.")
        )


@app.command()
def check(config: ConfigArgument, overrides: SetOption = None) -> None:
    """Validate a config, its scenarios and its data without running it."""
    with _plain_errors():
        load_quickly()
        from market_sim.studies.check import check_config

        typer.echo(check_config(config, overrides or ()))


@app.command()
def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A data file, a folder or a glob.", show_default=False)],
    timezone: ZoneOption = None,
    settings: FileSettingsOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show what a data file holds and the config lines that read it, or the members in a folder of meter files."""
    with _plain_errors():
        from market_sim.studies.from_folder import inspect_path

        found = inspect_path(file, timezone, _file_settings(settings))
        typer.echo(json.dumps(found.as_json(), indent=1) if as_json else found.as_text())


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    meter: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="PATH",
            help="A meter export, for DIR/my-home.yaml, or a folder of members' exports, for DIR/my-community.yaml.",
        ),
    ] = None,
    timezone: ZoneOption = None,
    settings: FileSettingsOption = None,
) -> None:
    """Copy the example configs to DIR/configs, or make a config from meter exports."""
    with _plain_errors():
        if meter is not None:
            from market_sim.studies.from_folder import write_config

            written = write_config(meter, folder, timezone, _file_settings(settings))
            typer.echo("\n".join([*written.remarks, f"Wrote {written.path}. Correct the prices marked CONFIRM in it."]))
            typer.echo(f"Next: market-sim compare {written.path}")
            return
        if timezone or settings:
            raise InputError("--timezone and --set describe a meter's export. Name it with --from PATH.")
        from market_sim.studies.examples import copy_examples

        for path in copy_examples(folder):
            typer.echo(f"Wrote {path}")
        typer.echo(f"Next: market-sim run {folder / 'configs' / 'community.yaml'}")


def _file_settings(settings: list[str] | None) -> dict[str, str]:
    pairs = [setting.partition("=") for setting in settings or ()]
    for key, equals, _ in pairs:
        if not equals or key == "timezone":
            raise InputError(f"--set {key}: write it as KEY=VALUE, and give the time zone with --timezone.")
    return {key: value for key, _, value in pairs}


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Bad input exits 2 and any other expected failure exits 1, with a message and no traceback."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the summary has them as notes
            yield
    except MarketSimError as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    except OSError as error:
        typer.echo(f"{error.filename}: {error.strerror}." if error.filename else str(error), err=True)
        if error.errno == errno.ENOSPC:
            typer.echo("The finished days are kept. Make room, then add --resume to go on.", err=True)
        is_bad_path = isinstance(error, FileExistsError | FileNotFoundError | NotADirectoryError | PermissionError)
        raise typer.Exit(2 if is_bad_path else 1) from None


@contextmanager
def _progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(unit, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
