"""`market-sim init --from FOLDER`: a config that asks what a community gains by sharing, and by a pooled battery."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from agents.core.errors import InputError
from market_sim.config import placeholders
from market_sim.data.config_lines import scalar
from market_sim.data.inspection import Inspection, inspect_file
from market_sim.inputs.assemble import Inputs
from market_sim.studies import new_config
from market_sim.studies.from_meter import write_home, write_home_config
from market_sim.studies.members import Members, find_members
from market_sim.studies.new_config import Written

_SHORTEST_STEP = 15
_SHARES_OF_A_GOOD_DAY = (0.15, 0.3, 0.6, 1)
_ROUND_SIZES = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
_MOST_SHARE_OF_GAPS = 0.05
_SHARING = f"""
sharing:
  price: mid_market  # halfway between what buyers save and what sellers would get
  fee_per_kwh: {placeholders.SHARING_FEE}  # CONFIRM: the network fees and taxes that are still due on each shared kWh

output: {{steps: none}}  # "all" keeps each member's values for every step
"""
_UNCERTAIN_FEE = "#   fee: {scales: [sharing.fee_per_kwh, utility.tariff.wheeling_fee_per_kwh], between: [0.5, 2]}\n"
_NO_SURPLUS = (
    "The members never have a surplus together that they need later, so no battery is tried. If some have PV, download "
    "their exports too."
)


def inspect_path(path: str, timezone: str | None, given: Mapping[str, str]) -> Inspection | Members:
    """What a file holds, or the members of a folder that holds several homes."""
    if not _is_folder(path, given):
        return inspect_file(path, timezone, **given)
    members, are_several = find_members(Path(path).expanduser(), timezone, given)
    if are_several:
        return members
    try:
        return inspect_file(path, timezone, **given)
    except InputError:
        if len(members.questions) + len(members.members) > 1:
            return members
        raise


def write_config(path: str, folder: Path, timezone: str | None, given: Mapping[str, str]) -> Written:
    """Write `folder/my-community.yaml` from the files of several homes, or else `folder/my-home.yaml`."""
    if not _is_folder(path, given):
        return write_home_config(path, folder, timezone, given)
    found, are_several = find_members(Path(path).expanduser(), timezone, given)
    if not are_several:
        try:
            return write_home_config(path, folder, timezone, given)
        except InputError:
            if len(found.questions) + len(found.members) < 2 and not found.members:
                raise
    if found.questions or not found.members or not found.shared_days[1]:
        raise InputError(f"{found.as_text()}\n\n{_why_not(found, path)}".strip())
    if len(found.members) == 1:
        written = write_home(found.members[0].home, folder, found.zone)
        return Written(written.path, [*found.left_out, *written.remarks])
    return _write_community(found, folder)


def _is_folder(path: str, given: Mapping[str, str]) -> bool:
    try:
        is_folder = Path(path).expanduser().is_dir()
    except (OSError, ValueError, RuntimeError):  # reading it as a file gives the message
        is_folder = False
    for key in given:
        if ":" in key and not is_folder:
            raise InputError(f"--set {key}: a file's name goes before the key only where {path} is a folder.")
    return is_folder


def _why_not(found: Members, path: str) -> str:
    if found.questions:
        return "Nothing was written. Add the answers to the command; --set KEY=VALUE answers all files that ask."
    if not found.members:
        return f"{path} holds no meter's files."
    return (
        "Nothing was written. Get data of the same time, leave a member out with --set FILE:skip=true, or join files "
        "that are one member's with --set FILE:member=NAME."
    )


def _write_community(found: Members, folder: Path) -> Written:
    start, days = found.shared_days
    step = max(min(member.home.step_minutes for member in found.members), _SHORTEST_STEP)
    cautions = _cautions(found, days, step)
    homes = "\nhouseholds:\n"
    for member in found.members:
        lines = [*member.home.config_lines(), "strategy: passive"]
        homes += f"  - name: {scalar(member.name)}\n" + "".join(f"    {line}\n" for line in lines)

    def base() -> str:
        question = "What does sharing save, and would a pooled battery pay?"
        return new_config.head(question, "my-community", cautions, start, days, step, found.zone) + _SHARING + homes

    documents = (each for member in found.members for file in member.files for each in file.documents.items())
    inputs = new_config.checked_inputs(base(), {path.resolve(): document for path, document in documents})
    sizes = battery_sizes(inputs)
    if not sizes:
        cautions.append(_NO_SURPLUS)
    parts = [base(), _scenarios(sizes)]
    if sizes:
        parts.append(new_config.uncertain_section("sharing.battery.investment") + _UNCERTAIN_FEE)
    path = folder / "my-community.yaml"
    new_config.save(path, "\n".join(parts))
    return Written(path, [*found.rows(), "", *inputs.repairs, *inputs.notes, *cautions])


def _cautions(found: Members, days: int, step: int) -> list[str]:
    cautions = [*found.cautions(), *new_config.season_cautions(days)]
    if coarse := [member.name for member in found.members if member.home.step_minutes > step]:
        cautions.append(
            f"The values of {', '.join(coarse)} are spread evenly over steps of {step} minutes, which hides peaks."
        )
    if patchy := [each.name for each in found.members if each.gap_hours > _MOST_SHARE_OF_GAPS * 24 * days]:
        cautions.append(f"Much of the data of {', '.join(patchy)} is missing, and is filled from other days.")
    if not found.knows_zone:
        cautions.append(new_config.zone_caution(found.zone))
    return cautions


def battery_sizes(inputs: Inputs) -> list[float]:
    """Round sizes in kWh. The largest takes all the surplus that the street can use again, on four days in five."""
    net_kw = np.sum([inputs.load_kw[name] - inputs.pv_kw[name] for name in inputs.load_kw], axis=0)
    storable_kwh = np.array(
        [
            min(np.maximum(-net_kw[day.span], 0).sum(), np.maximum(net_kw[day.span], 0).sum()) * day.step_hours
            for day in inputs.axis.days
        ]
    )
    if storable_kwh.max() < 0.1:
        return []
    good_day_kwh = float(np.quantile(storable_kwh[storable_kwh >= 0.1], 0.8))
    return sorted({_rounded(share * good_day_kwh) for share in _SHARES_OF_A_GOOD_DAY})


def _rounded(size: float) -> float:
    steps = _ROUND_SIZES * 10.0 ** math.floor(math.log10(size))
    return round(float(steps[np.abs(np.log(steps / size)).argmin()]), 6)


def _scenarios(sizes: list[float]) -> str:
    text = "scenarios:  # savings are measured from the first\n  alone: {sharing: null}\n  sharing: {}\n"
    if not sizes:
        return text
    sizes_kwh = {f"battery-{size:g}-kwh": size for size in sizes}
    text += new_config.battery_scenarios(
        sizes_kwh, "sharing.battery", placeholders.POOLED_BATTERY_PER_KWH, placeholders.POOLED_BATTERY_FIXED
    )
    return f"""{text}\
  # To try a battery whose room the members rent by the day, remove the "# " before the lines below. It takes longer.
  # rented:
  #   households.*.strategy: virtual_storage
  #   utility.tariff.wheeling_fee_per_kwh: {placeholders.SHARING_FEE}  # CONFIRM: the fee on each kWh to and from it
  #   aggregator:
  #     pricing: {{policy: fixed, price_per_kwh_day: {placeholders.RENT}, hold: run}}  # CONFIRM the rent
  #     battery: {{investment: *quote}}  # as large as the renters need
  #     regret: false
"""
