"""Ordered numbers or labels: a latent normal value, cut at thresholds that are learnt."""

from gmjmcmc.families.gaussian import Gaussian


class Ordinal(Gaussian):
    """The sampler fits any numbers this way. Naming the family lets the trait be labels."""

    takes_labels = True


FAMILY = Ordinal()
