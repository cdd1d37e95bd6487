"""Ordered numbers or labels: a latent normal value, cut at thresholds that are learnt."""

from gmjmcmc.families.gaussian import Gaussian


class Ordinal(Gaussian):
    """The Gaussian family with a learnt shape, for a trait that may be ordered labels."""

    takes_labels = True


FAMILY = Ordinal()
