"""What a run's report says of the feeder."""

from collections.abc import Iterator, Mapping

from market_sim.report.overview import money
from market_sim.results.run import RunTables


def feeder_findings(results: RunTables, figures: Mapping[str, float]) -> Iterator[str]:
    """A few sentences, or none without a feeder. `figures` are the run's metrics."""
    if "hours_outside_limits" not in figures:
        return
    hours = figures["hours_outside_limits"]
    verdict = f"was outside its limits for {hours:g} h" if hours else "stayed within its limits"
    state = (
        f"The feeder {verdict}: voltages ran from {figures['min_voltage_pu']:.3f} to {figures['max_voltage_pu']:.3f} "
        f"p.u., the transformer carried up to {figures['max_transformer_loading']:.0%} of its rating, and the fullest "
        f"line {figures['max_line_loading']:.0%}."
    )
    if "phases" in results.feeder:
        yield f"{state} These are the worst of the three phases."
    else:
        yield (
            f"{state} This flow is balanced. Where homes hang on one phase, voltages can move twice as far or more, "
            "and the fullest phase carries more: network.phases: three shows by how much."
        )
    if "hours_export_limited" in figures:
        yield _flexible_exports(results, figures)


def _flexible_exports(results: RunTables, figures: Mapping[str, float]) -> str:
    if hours := figures["hours_export_limited"]:
        said = (
            f"The utility limited exports for {hours:g} h, to as little as {figures['lowest_export_limit_kw']:,.2f} kW "
            f"a home. That held back {figures['held_back_kwh']:,.1f} kWh of PV, worth "
            f"{money(figures['held_back_value'], results.currency)} at the export price."
        )
    else:
        said = "The utility saw no need to limit exports."
    if figures["hours_outside_limits"]:
        said += (
            " Its limits do not cover imports, the shared battery's flows, errors in the forecasts, or what one "
            "phase's exports do to another."
        )
    return said
