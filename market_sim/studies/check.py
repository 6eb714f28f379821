"""`market-sim check`: everything that can be found wrong without running."""

from pathlib import Path

from agents.core.errors import InputError
from market_sim.config.load import Overrides
from market_sim.config.notes import attributed, counted
from market_sim.inputs.shared_files import Readers
from market_sim.studies.planned_runs import plan_runs
from market_sim.studies.run import checked_model
from market_sim.studies.scenarios import read_experiment
from market_sim.studies.size import sizing_problems


def check_config(path: Path, overrides: Overrides) -> str:
    """Returns the repairs, the notes and a verdict. Raises an `InputError` that lists the faults of all scenarios."""
    experiment = read_experiment(path, overrides)
    readers = Readers()
    said: list[tuple[str, str]] = []
    faults: list[tuple[str, str]] = []
    for scenario in experiment.scenarios:
        try:
            loaded = experiment.load(scenario, 1)
            if loaded.config.sizing and (problems := list(sizing_problems(loaded))):
                raise InputError(*problems)
            inputs = checked_model(loaded, readers=readers).inputs
            said += [(scenario.name, text) for text in (*inputs.repairs, *inputs.notes)]
        except InputError as error:
            faults += [(scenario.name, problem) for problem in error.problems]
    if faults or experiment.problems:
        raise InputError(*experiment.problems, *attributed(faults, len(experiment.scenarios)))
    notes = plan_runs(experiment, readers, solvers=1).notes if experiment.uncertain else []
    time = inputs.config.time
    scenarios = f"{len(experiment.scenarios):,} scenarios, the last with " if len(experiment.scenarios) > 1 else ""
    verdict = (
        f"{path} is valid: {scenarios}"
        f"{counted(len(inputs.config.households), 'household')}, "
        f"{counted(time.days, 'day')} from {time.start} in steps of {time.step_minutes} minutes."
    )
    return "\n".join([*attributed(said, len(experiment.scenarios)), *notes, verdict])
