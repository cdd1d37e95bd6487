"""A cross whose neighbouring markers are nearly the same."""

import numpy as np

from gmjmcmc.simulate.crosses import Cross, CrossSample


def dense_cross(kind, rows, markers_each, spacing):
    """Three chromosomes, and a trait of noise."""
    places = [(number, spacing * step) for number in (1, 2, 3) for step in range(markers_each)]
    random = np.random.default_rng(0)
    genotypes = Cross(kind, rows).genotypes(places, random)
    return CrossSample(genotypes, places, random.standard_normal(rows), [], [])
