"""The distributions that a trait can have. Each is one module here, with a subclass of Family."""

import importlib
from typing import TYPE_CHECKING

from gmjmcmc.errors import InputError

if TYPE_CHECKING:
    from gmjmcmc.families.base import Family

FAMILIES = (
    "gaussian",
    "binomial",
    "poisson",
    "negative-binomial",
    "cox",
    "censored-gaussian",
    "ordinal",
)


def family_named(name: str | None) -> "Family":
    """Give the family with a name. Its module is imported only now, so that ``--help`` is fast."""
    if name not in FAMILIES:
        raise InputError(f"There is no family {name!r}. Choose one of {', '.join(FAMILIES)}.")
    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    family: Family = module.FAMILY
    return family
