"""Work out the same purchases here and in SAM's Cashloan, and rewrite their table in docs/evidence/bills.md."""

import argparse
from importlib import import_module
from typing import Any

from agents.devices.investment import Investment
from validation.markdown import table, with_table
from validation.runs import ROOT

PAGE = ROOT / "docs" / "evidence" / "bills.md"
PRICE, MARGIN = 45_000, 5_000
CASES: dict[str, dict[str, Any]] = {
    "Equal years": {},
    "Growth 2%, fading 1.5%": {"growth_per_year": 0.02, "fade_per_year": 0.015},
    "Also a grant of 5,000": {"growth_per_year": 0.02, "fade_per_year": 0.015, "grant": 5000},
    "Also 4,000 in year 6": {
        "growth_per_year": 0.02,
        "fade_per_year": 0.015,
        "grant": 5000,
        "replacements": [{"year": 6, "cost": 4000}],
    },
}


def in_sam(terms: Investment) -> tuple[float, float, float]:
    """Return SAM's net present value, payback and rate of return, for a cash purchase with no tax or inflation.

    SAM itself lets the savings grow and the output fade: its bill engine prices a steady output of 1 kW.
    """
    years, hours = int(terms.years), 8760
    bills = import_module("PySAM.Utilityrate5").default("PVWattsResidential")
    finance = import_module("PySAM.Cashloan").from_existing(bills, "PVWattsResidential")
    bills.Lifetime.assign({"analysis_period": years, "inflation_rate": 0, "system_use_lifetime_output": 0})
    bills.SystemOutput.assign({"gen": [1.0] * hours, "degradation": [100 * terms.fade_per_year]})
    bills.Load.assign({"load": [2.0] * hours, "load_escalation": [0]})
    bills.ElectricityRates.assign(
        {
            "ur_ec_sched_weekday": [[1] * 24] * 12,
            "ur_ec_sched_weekend": [[1] * 24] * 12,
            "ur_ec_tou_mat": [[1, 1, 1e38, 0, MARGIN / hours, 0]],
            "ur_dc_enable": 0,
            "rate_escalation": [100 * terms.growth_per_year],
        }
    )
    bills.execute()

    yearly_costs = [terms.upkeep_per_year] * years
    for replacement in terms.replacements:
        yearly_costs[replacement.year - 1] += replacement.cost
    finance.FinancialParameters.assign(
        {
            "real_discount_rate": 100 * terms.discount_rate,
            "debt_fraction": 0,
            "federal_tax_rate": [0],
            "state_tax_rate": [0],
        }
    )
    finance.SystemCosts.assign({"total_installed_cost": PRICE, "om_capacity": [0], "om_fixed": yearly_costs})
    finance.TaxCreditIncentives.itc_fed_percent = [0]
    finance.PaymentIncentives.ibi_oth_amount = terms.grant
    finance.execute()
    return finance.Outputs.npv, finance.Outputs.payback, finance.Outputs.irr / 100


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.cash_flows", description=__doc__)
    parser.parse_args()
    try:
        import_module("PySAM")
    except ImportError:
        parser.error("PySAM is missing. Install it with: pip install NREL-PySAM")
    rows = []
    for name, keys in CASES.items():
        terms = Investment(years=15, discount_rate=0.05, upkeep_per_year=400, **keys)
        ours = terms.business_case(PRICE, MARGIN)
        pairs = zip(in_sam(terms), (ours.npv, ours.payback_years, ours.irr), (",.2f", ".4f", ".4%"), strict=True)
        rows.append([name, *(f"{theirs:{form}} / {own:{form}}" for theirs, own, form in pairs)])
        print(*rows[-1], sep="\t")
    header = ["SAM / market-sim", "Net present value", "Payback, years", "Internal rate of return"]
    PAGE.write_text(with_table(PAGE.read_text(encoding="utf-8"), "sam", table(header, rows)), encoding="utf-8")
    print(f"Rewrote the table in {PAGE}. If it changed, check the findings beneath it.")


if __name__ == "__main__":
    main()
