"""Figures from Hubin, Storvik and Frommlet (2020), doi:10.1214/18-BA1141.

simulations.csv holds Tables 1 and 2, arabidopsis.csv Table 3, and drosophila.csv the supplement's
Tables D.1 to D.4. MCLR's power is an upper bound, and its FP and FDR are lower bounds.
"""

from pathlib import Path

import pandas as pd


def published(name: str) -> pd.DataFrame:
    """Read one of the paper's tables: "simulations", "arabidopsis" or "drosophila"."""
    table = pd.read_csv(Path(__file__).with_name(f"{name}.csv"), dtype={"scenario": str})
    return table.fillna({"prior": ""})
