"""An F2 whose trait is a time, a count or a weighted mean, or depends on an exposure."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gmjmcmc.common.arrays import FloatArray
from gmjmcmc.families import family_named
from gmjmcmc.simulate.crosses import Cross, CrossSample

Fields = dict[str, Any]  # of a CrossSample
_CROSS = Cross(rows=1000, chromosomes=5, qtl=4)
_ADDITIVE_VARIANCE = 0.3  # on the scale of the predictor
EXPOSURE = 0, math.nan  # stands for it among the loci of a rule


def _survival(predictor: FloatArray, age: FloatArray, random: np.random.Generator) -> Fields:
    """Draw Weibull times in whole days, so with ties. About a third are censored."""
    times = 100 * family_named("cox").draw(predictor, random) ** 0.5
    ends = random.uniform(20, 220, len(times))
    return {
        "response": np.minimum(times, ends).round(),
        "family": "cox",
        "columns": {"died": (times <= ends) * 1.0},
        "reading": {"event": "died"},
    }


def _censored(predictor: FloatArray, age: FloatArray, random: np.random.Generator) -> Fields:
    """Draw a normal trait whose highest 30% are censored at an upper limit."""
    values = 10 + predictor + random.standard_normal(len(predictor))
    limit = float(np.quantile(values, 0.7))
    return {"response": np.minimum(values, limit), "reading": {"censor_above": limit}}


def _counts(predictor: FloatArray, age: FloatArray, random: np.random.Generator) -> Fields:
    family = "negative-binomial"
    return {"response": family_named(family).draw(1 + predictor, random), "family": family}


def _weights(predictor: FloatArray, age: FloatArray, random: np.random.Generator) -> Fields:
    """Draw means of 1, 2, 4 or 8 plots, with those weights. The noise has a mean variance of 1."""
    plots = 2.0 ** random.integers(4, size=len(predictor))
    noise = random.standard_normal(len(plots)) / np.sqrt(plots * np.mean(1 / plots))
    return {
        "response": 10 + predictor + noise,
        "columns": {"plots": plots},
        "reading": {"weights": "plots"},
    }


def _exposure(predictor: FloatArray, age: FloatArray, random: np.random.Generator) -> Fields:
    """Draw a normal trait on which age, the exposure, has a large, smooth effect of its own."""
    own = age / 15 + np.sin(age / 10)
    values = 10 + predictor + own + random.standard_normal(len(age))
    return {"response": values, "columns": {"age": age}, "reading": {"exposures": ("age",)}}


DESIGNS: dict[str, Callable[[FloatArray, FloatArray, np.random.Generator], Fields]] = {
    "survival": _survival,
    "censored": _censored,
    "counts": _counts,
    "weights": _weights,
    "exposure": _exposure,
}


def designed_cross(seed: int | Sequence[int], design: str, rule_effect: float = 0.0) -> CrossSample:
    """Simulate an F2 of 1,000 with four QTL, whose trait follows one of the ``DESIGNS``.

    Any rule holds in 3/16 of the rows: at two markers, or at one and above an age of 65.
    """
    random, places = np.random.default_rng(seed), _CROSS.places
    qtl, markers, copies, untyped = _CROSS.draw(random)
    age = random.uniform(20, 80, _CROSS.rows).round(1)
    genetic = untyped @ (random.uniform(0.5, 1.5, len(qtl)) * random.choice([-1, 1], len(qtl)))
    genetic = (genetic - genetic.mean()) * _ADDITIVE_VARIANCE**0.5 / genetic.std()
    rule, second = [places[marker] for marker in markers], copies[:, markers[1]] > 1
    if design == "exposure":
        rule[1], second = EXPOSURE, age > 65
    predictor = genetic + rule_effect * ((copies[:, markers[0]] > 0) & second)
    fields = DESIGNS[design](predictor, age, random)
    return CrossSample(copies, places, qtl=qtl, rule=rule * bool(rule_effect), **fields)
