"""The study's tables in the form in which people read them."""

import math
from typing import Any

import pandas as pd

_METHODS = {"mclr": "MCLR", "fblr": "FBLR"}
_FIGURES = {"power": "power", "fp": "FP", "fdr": "FDR", "wl": "WL"}


def _measured(row: Any, key: str) -> str:
    if math.isnan(row[key]):
        return "not run" if math.isnan(row["replicates"]) else ""
    digits = 0 if key == "wl" else 2
    error = "" if math.isnan(row[f"{key}_se"]) else f" ± {row[f'{key}_se']:.{digits}f}"
    return f"{row[key]:.{digits}f}{error}"


def _published(row: Any) -> str:
    if math.isnan(row["published_power"]):
        return ""
    power, fp, fdr, wl = (row[f"published_{key}"] for key in _FIGURES)
    at_most, at_least = ("≤ ", "≥ ") if row["method"] == "mclr" else ("", "")
    return f"{at_most}{power:.2f}, {at_least}{fp:.2f}, {at_least}{fdr:.2f}, {wl:.0f}"


def readable_power(table: pd.DataFrame) -> pd.DataFrame:
    """Format the power table with standard errors, and the published figures in one column."""
    rows = [
        {
            "scenario": row["scenario"],
            "method": _METHODS.get(row["method"], row["method"]),
            "prior": row["prior"] if isinstance(row["prior"], str) else "",
            "C_max": row["max_leaves"],
            "scoring": row["scoring"],
            "runs": "" if math.isnan(row["replicates"]) else int(row["replicates"]),
        }
        | {label: _measured(row, key) for key, label in _FIGURES.items()}
        | {"published power, FP, FDR, WL": _published(row)}
        for row in table.to_dict("records")
    ]
    return pd.DataFrame(rows)


def power_text(table: pd.DataFrame) -> str:
    """Format the measured rows of the power table as ASCII text for a terminal."""
    text = readable_power(table[table["replicates"].notna()]).to_string(index=False)
    return text.replace(" ± ", " +-").replace("≤ ", "<=").replace("≥ ", ">=")
