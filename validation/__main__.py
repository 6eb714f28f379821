"""Rerun the papers on their stand-ins and on real files, and rewrite their tables in docs/evidence/papers.md."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import market_sim
from validation import basmadjian, devices, jeddi, kim, kirchsteiger, sedano
from validation.markdown import with_table
from validation.runs import ROOT, Runs

AUSTRIAN_FILES = ("meters/wiener_netze.csv", "prices/awattar_2024", "pv/pvgis_germany_1kwp.csv")
# Paper: what makes its tables, and the real files that this needs
PAPERS = {
    "kim": (kim.tables, ()),
    "kirchsteiger": (kirchsteiger.tables, AUSTRIAN_FILES),
    "basmadjian": (basmadjian.tables, (*AUSTRIAN_FILES, "ausgrid/homes.csv", "ausgrid/load_kwh.csv")),
    "sedano": (sedano.tables, (sedano.WEATHER,)),
    "jeddi": (jeddi.tables, ("ausgrid/load_kwh.csv", "ausgrid/pv_kwh.csv")),
    "devices": (devices.tables, devices.FILES),
}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(PAPERS)}; by default all")
    parser.add_argument("--out", type=Path, default=ROOT / "outputs" / "validation", help="the folder for the runs")
    parser.add_argument("--workers", type=int, help="processes; by default all cores")
    parser.add_argument("--resume", action="store_true", help="keep the days that an earlier call has finished")
    options = parser.parse_args(arguments)
    names = options.papers or list(PAPERS)
    for name in (name for name in names if name not in PAPERS):
        parser.error(f"there is no paper {name!r}. Choose from {', '.join(PAPERS)}.")

    needed, folder = sorted({file for name in names for file in PAPERS[name][1]}), os.environ.get("MARKET_SIM_DATA")
    if needed and not folder:
        parser.error(f"MARKET_SIM_DATA is not set. Set it to the folder that holds {', '.join(needed)}.")
    if missing := [file for file in needed if not Path(folder, file).exists()]:
        parser.error(f"MARKET_SIM_DATA is {folder}, which lacks {', '.join(missing)}.")

    runs = Runs(options.out, Path(folder).resolve() if needed else None, options.workers, options.resume)
    for name in names:
        try:
            tables = PAPERS[name][0](runs)
        except market_sim.MarketSimError as error:
            sys.exit(str(error))
        path = ROOT / "docs" / "evidence" / ("devices.md" if name == "devices" else "papers.md")
        page = path.read_text(encoding="utf-8")
        for marker, text in tables.items():
            page = with_table(page, marker, text)
        path.write_text(page, encoding="utf-8")
        print(f"Rewrote the tables of {name} in {path}. If they changed, check the findings beneath them.")


if __name__ == "__main__":
    main()
