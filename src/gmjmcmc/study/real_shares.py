"""The shares of the regions in two real crosses, for a comparison with R/qtl's fitqtl."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gmjmcmc.api import fit

TRAITS = {"liver": "qtl2/iron.zip", "spleen": "qtl2/iron.zip", "T264": "rqtl/listeria.csv"}
_COLUMNS = "expression", "chromosome", "variance_explained", "variance_lower", "variance_upper"


def real_shares(folder: Path, settings: Mapping[str, Any]) -> pd.DataFrame:
    """Fit the traits from the folder of public data, and list their regions above one half."""
    tables = []
    for trait, file in TRAITS.items():
        regions = fit(folder / file, trait, **settings).select("regions", model="median")
        found = regions.loc[regions["kind"] == "region", list(_COLUMNS)]
        tables.append(found.assign(trait=trait)[["trait", *_COLUMNS]])
    return pd.concat(tables, ignore_index=True)
