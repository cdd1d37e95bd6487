"""Markers whose commoner allele in new rows was the rarer one in the fit.

The letters of an A/T or C/G SNP do not show its strand, and 0/1/2 do not show what is counted.
"""

import math

from gmjmcmc.common.arrays import FloatArray

_FALSE_ALARM = 0.01  # among all the markers that are read
_MARGIN = 0.1  # a frequency that was just below one half may well be just above it


def has_flipped(shares: FloatArray, markers: int) -> bool:
    """Tell whether rows have clearly more than half of what was the rarer allele or genotype.

    ``shares`` has each row's share of it, from 0 to 1. If the signs of shares - 0.5 were random,
    Hoeffding's bound would limit their sum, for any number of rows and for inbred lines too.
    """
    excess = shares - 0.5
    bound = math.sqrt(2 * math.log(markers / _FALSE_ALARM) * (excess @ excess))
    return bool(excess.sum() > max(bound, _MARGIN * len(shares)))
