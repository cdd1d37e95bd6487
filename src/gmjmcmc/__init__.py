"""Bayesian logic regression by GMJMCMC (Hubin, Storvik and Frommlet 2020)."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"
__all__ = [
    "DataWarning",
    "InputError",
    "LogicClassifier",
    "LogicRegressor",
    "Result",
    "fit",
    "load",
    "merge",
    "plot_convergence",
    "plot_genome",
    "plot_groups",
    "plot_region",
    "plot_tree",
]

if TYPE_CHECKING:
    from gmjmcmc.api import fit
    from gmjmcmc.errors import DataWarning, InputError
    from gmjmcmc.estimators import LogicClassifier, LogicRegressor
    from gmjmcmc.plots import plot_convergence, plot_genome, plot_groups, plot_region, plot_tree
    from gmjmcmc.result import Result, load, merge

# Each name is imported on first use, so that no command pays for libraries that it does not need.
_HOMES = {
    "api": ("fit",),
    "errors": ("DataWarning", "InputError"),
    "estimators": ("LogicClassifier", "LogicRegressor"),
    "plots": ("plot_convergence", "plot_genome", "plot_groups", "plot_region", "plot_tree"),
    "result": ("Result", "load", "merge"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"gmjmcmc.{module}"), name)
    raise AttributeError(f"module 'gmjmcmc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
