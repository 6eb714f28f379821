"""`market-sim check`: everything that can be found wrong without running."""

from pathlib import Path

from agents.errors import InputError
from market_sim.config.load import Overrides
from market_sim.experiments.scenarios import read_experiment
from market_sim.readers import Readers
from market_sim.results.summary import counted
from market_sim.simulation import checked_model
from market_sim.sizing.study import sizing_problems


def check_config(path: Path, overrides: Overrides) -> str:
    """Returns the repairs, the notes and a verdict. Raises an `InputError` that lists the faults of all scenarios."""
    experiment, said = read_experiment(path, overrides), []
    readers = Readers()
    faults: dict[str, list[str]] = {}
    for scenario in experiment.scenarios:
        try:
            loaded = experiment.load(scenario, 1)
            if loaded.config.sizing and (problems := list(sizing_problems(loaded))):
                raise InputError(*problems)
            inputs = checked_model(loaded, readers=readers).inputs
            said += [*inputs.repairs, *inputs.notes]
        except InputError as error:
            for problem in error.problems:
                faults.setdefault(problem, []).append(scenario.name)
    if faults:
        everywhere = len(experiment.scenarios)
        raise InputError(
            *(text if len(names) >= everywhere else f"Scenario {names[0]!r}: {text}" for text, names in faults.items())
        )
    time, scenarios = inputs.config.time, f"{counted(len(experiment.scenarios), 'scenario')}, the last with "
    verdict = (
        f"{path} is valid: {scenarios * (len(experiment.scenarios) > 1)}"
        f"{counted(len(inputs.config.households), 'household')}, "
        f"{counted(time.days, 'day')} from {time.start} in steps of {time.step_minutes} minutes."
    )
    return "\n".join([*dict.fromkeys(said), verdict])
