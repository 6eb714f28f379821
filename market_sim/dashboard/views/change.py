"""Change the numbers of a config, run it, and see the result beside the last one."""

import json
from collections.abc import Callable
from itertools import groupby
from pathlib import Path

import solara

from market_sim.dashboard.trials import labels, side_by_side
from market_sim.dashboard.trials.exploration import Exploration, Trial
from market_sim.dashboard.trials.form import FormField
from market_sim.dashboard.trials.origin import CHANGED_CONFIG
from market_sim.dashboard.views.address import ALL_SCENARIOS, Address
from market_sim.dashboard.views.findings import findings_html
from market_sim.dashboard.views.widgets import Panel, Remark, Select, Timer
from market_sim.plots.style import BLUE
from market_sim.report.page import part
from market_sim.results.run import RunTables

Event = Callable[[object], None]


@solara.component
def ChangeView(exploration: Exploration, address: Address) -> None:
    """The exploration changes in the background, so the view is drawn again after each event and as it runs."""
    _, set_turn = solara.use_state(0)
    refills, set_refills = solara.use_state(0)

    def redraw(_: object = None) -> None:
        set_turn(lambda turn: turn + 1)

    def fill(typed: object) -> bool:
        texts = {name: str(text) for name, text in typed.items()} if isinstance(typed, dict) else {}
        is_accepted = exploration.fill(texts)
        if not is_accepted:
            set_refills(refills + 1)
        redraw()
        return is_accepted

    def run(typed: object) -> None:
        if fill(typed):
            exploration.run()
            redraw()

    def reset(_: object) -> None:
        exploration.reset()
        set_refills(refills + 1)

    def save() -> None:
        exploration.save()
        redraw()

    activity = exploration.activity  # read before the results, so that the last drawing has them all
    previous, latest = exploration.previous, exploration.latest
    content = solara.use_memo(lambda: _form_json(exploration, refills), [exploration.form, refills])
    Panel("origin", lambda: part("points", exploration.origin.notes, "remarks"), [exploration])
    with solara.Div(classes=["workbench"]):
        _Form(
            content=content,
            state=_state_json(exploration, activity),
            event_fill=fill,
            event_run=run,
            event_reset=reset,
            event_stop=lambda _: exploration.stop(),
        )
        with solara.Div(attributes={"id": "outcome"}):
            Remark("problem", exploration.problem)
            if latest:
                _Outcome(previous, latest, bool(activity), save, address).key("outcome")
    if previous and latest:
        with solara.Div(classes=["halves"]).key("findings"):
            _Findings("last", "The last result", previous)
            _Findings("new", "The new result", latest)
    if activity:
        Timer(milliseconds=400, event_tick=redraw)


@solara.component_vue("form.vue")
def _Form(
    content: str, state: str, event_fill: Event, event_run: Event, event_reset: Event, event_stop: Event
) -> None: ...


def _form_json(exploration: Exploration, refills: int) -> str:
    """The page takes the texts only when this changes. So a new count of `refills` makes it take them again."""
    form = exploration.form
    currency = exploration.origin.study.variants[0].config.currency

    def described(field: FormField) -> dict[str, object]:
        label, unit = labels.label_and_unit(field.pattern)
        variants = {place.variant for place in field.places} - {None}
        hints = [field.hint] if field.hint else []
        if 0 < len(variants) < form.variant_count:
            hints.append(f"in {len(variants)} of {form.variant_count} scenarios")
        return {
            "name": field.name,
            "label": label,
            "unit": "factor" if field.is_factor else unit.replace("¤", currency),
            "hint": ", ".join(hints),
            "options": field.options,
            "start": field.start,
            "text": exploration.typed.get(field.name, field.start),
            "isProminent": field.is_prominent or field.name in exploration.typed,
        }

    groups = groupby(form.fields.values(), lambda field: labels.heading(field.pattern))
    return json.dumps({"refills": refills, "groups": [(title, list(map(described, group))) for title, group in groups]})


def _state_json(exploration: Exploration, activity: str) -> str:
    done, total = exploration.progress
    unit = "households" if exploration.origin.study.verb == "size" else "days"
    text = f"{done:,} of {total:,} {unit}" if total else f"{activity}\N{HORIZONTAL ELLIPSIS}"
    return json.dumps(
        {"activity": activity, "done": done, "total": total, "text": text, "problem": exploration.problem}
    )


@solara.component
def _Outcome(previous: Trial | None, latest: Trial, is_busy: bool, save: Callable[[], None], address: Address) -> None:
    with solara.Div(classes=["controls"]):
        if latest.saved_in is None:
            solara.Button("Save", on_click=save, disabled=is_busy, color=BLUE)
            solara.Text("This result is not saved yet.")
        elif latest.saved_in != latest.results.folder:
            _SavedIn(latest.saved_in, is_busy, address)
    if previous:
        _SideBySide(previous, latest).key("side by side")
    else:
        _Findings("new", "The result", latest)


@solara.component
def _SavedIn(folder: Path, is_busy: bool, address: Address) -> None:
    """Results that have no view of all scenarios open on their findings."""
    solara.Button("Show it", on_click=lambda: address.go(results=folder.name, view=ALL_SCENARIOS), disabled=is_busy)
    solara.Text(f"Saved in {folder}, with its config as {CHANGED_CONFIG}.", classes=["saved"])


def _Findings(name: str, title: str, trial: Trial) -> None:
    Panel(name, lambda: part("heading", title, "") + findings_html(trial.results), [trial.results, title]).key(name)


@solara.component
def _SideBySide(previous: Trial, latest: Trial) -> None:
    before, after = previous.results, latest.results
    figures = solara.use_memo(lambda: side_by_side.figures_in(before, after), [before, after])
    chosen, set_chosen = solara.use_state("")
    changes = latest.changes_from(previous) or ["Nothing."]
    Panel("changes", lambda: part("heading", "What you changed", "") + part("points", changes, ""), [before, after])
    if isinstance(before, RunTables) and isinstance(after, RunTables):
        Panel("beside", lambda: _runs_html(before, after), [before, after])
    elif figures:
        keys = {quantity.title: key for key, quantity in figures.items()}
        title = chosen if chosen in keys else next(iter(keys))
        Select("Figure", keys, title, set_chosen)
        Panel("beside", lambda: part("table", side_by_side.of_rows(before, after, keys[title])), [before, after, title])


def _runs_html(before: RunTables, after: RunTables) -> str:
    homes = part("heading", "Each household's cost", "") + part("table", side_by_side.of_homes(before, after))
    return part("table", side_by_side.of_runs(before, after)) + homes
