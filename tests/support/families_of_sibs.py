"""Related individuals."""

import numpy as np
import pandas as pd

SHORT = {"chains": 2, "effort": 0.3}


def sibs(families=40, each=15, markers=200):
    """Allele counts at unlinked markers, each row's family, and the generator."""
    random, rows = np.random.default_rng(0), np.arange(families * each) // each
    parents = random.random((2, 2, families, markers)) < random.uniform(0.2, 0.8, markers)
    gametes = np.where(random.random((2, len(rows), markers)) < 0.5, *parents[:, :, rows])
    return (
        pd.DataFrame(gametes.sum(axis=0), columns=[f"snp{got}" for got in range(markers)]),
        rows,
        random,
    )
