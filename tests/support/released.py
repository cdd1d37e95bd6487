"""What a release offers and gives, in a form that can be stored and compared.

`python tests/support/released.py FOLDER` writes both files with whichever gmjmcmc is installed.
"""

import argparse
import inspect
import json
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import yaml

import gmjmcmc
from gmjmcmc.cli.main import build_parser
from gmjmcmc.settings.fitting import Settings

ROOT = Path(__file__).resolve().parents[2]
LAYERS = ("trees", "terms", "leaves", "regions", "models")
FITS = [
    f"{search} {family} {prior}"
    for search in ("paper", "guided")
    for family in ("gaussian", "binomial", "poisson")
    for prior in ("jeffreys", "robust-g")
]


def example(family):
    """SNPs with missing calls, a covariate, and a trait that follows one pair and one marker."""
    random = np.random.default_rng(11)
    copies, age = random.binomial(2, 0.4, (240, 12)), random.integers(2, size=240)
    mean = 1.1 * ((copies[:, 0] > 0) & (copies[:, 3] < 1)) + 0.7 * (copies[:, 7] > 1) + 0.3 * age
    trait = {
        "gaussian": mean + random.standard_normal(240),
        "binomial": (2 * mean - 1 + random.logistic(size=240) > 0).astype(int),
        "poisson": random.poisson(np.exp(0.7 * mean)),
    }[family]
    calls = np.where(random.random(copies.shape) < 0.01, np.nan, copies)
    return {"y": trait, "age": age} | {f"rs{place}": got for place, got in enumerate(calls.T)}


def caged_example():
    data, cages = example("gaussian"), np.arange(240) % 20
    return data | {"y": data["y"] + np.sin(cages), "cage": [f"c{cage}" for cage in cages]}


def fitted(name, **options):
    search, family, prior = name.split()
    short = {"generations": 6, "final_models": 2000} if search == "paper" else {"effort": 0.1}
    model = {"search": search, "family": family, "prior": prior, "covariates": "age"}
    with warnings.catch_warnings(action="ignore", category=gmjmcmc.DataWarning):
        result = gmjmcmc.fit(example(family), "y", **model | {"chains": 2} | short | options)
        return result, result.predict(example(family))


def tables(name):
    result, predictions = fitted(name)
    frames = {layer: result.select(layer) for layer in LAYERS} | {"predictions": predictions}
    frames["chains"] = result.chains.drop(columns=["seconds", "host"])
    return {key: frame.head(8).to_dict("list") for key, frame in frames.items()}


def _parameters(function):
    return [
        f"{place if got.kind is got.POSITIONAL_OR_KEYWORD else got.kind.name} {name}"
        + "=" * (got.default is not got.empty)
        for place, (name, got) in enumerate(inspect.signature(function).parameters.items())
    ]


def _python_names():
    for name in gmjmcmc.__all__:
        value = getattr(gmjmcmc, name)
        yield name
        if inspect.isfunction(value) or name.startswith("Logic"):
            yield from (f"{name}({got})" for got in _parameters(value))
        for key, member in vars(value).items() if inspect.isclass(value) else ():
            if not key.startswith(("_", "set_")):
                yield f"{name}.{key}"
                if inspect.isfunction(member):
                    yield from (f"{name}.{key}({got})" for got in _parameters(member))


def _flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"{command} {flag}"
                yield from (f"{command} {flag} {choice}" for choice in action.choices or ())


def _outputs(search):
    result, predictions = fitted("guided gaussian jeffreys", search=search)
    layers = [got for got in (*LAYERS, "additive") if hasattr(result, got)]
    parts = {layer: result.select(layer) for layer in layers} | {"predictions": predictions}
    others = "chains", "diagnostics", "settings", "input", "trait_model"
    parts |= {key: getattr(result, key) for key in others if hasattr(result, key)}
    return [f"{part} {key}" for part, keys in parts.items() for key in keys]


def _schema_keys(schema, prefix=""):
    for key, inner in schema.get("properties", {}).items():
        yield prefix + key
        yield from _schema_keys(inner, f"{prefix}{key}.")
    if isinstance(schema.get("additionalProperties"), dict):
        yield from _schema_keys(schema["additionalProperties"], f"{prefix}*.")


def interface(search="guided"):
    files = [ROOT / "Snakefile", *ROOT.glob("workflow/rules/*.smk")]
    rules = r"^(?:rule|checkpoint|use rule \w+ as) (\w+)"
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    return {
        "python": list(_python_names()),
        "flags": list(_flags()),
        "outputs": _outputs(search),
        "targets": sorted(
            got for path in files for got in re.findall(rules, path.read_text(), re.M)
        ),
        "config": list(_schema_keys(schema)),
    }


if __name__ == "__main__":
    stem = Path(sys.argv[1], f"release-{gmjmcmc.__version__}")
    Path(f"{stem}-interface.json").write_text(
        json.dumps(interface(Settings().search), indent=0) + "\n"
    )
    lines = (f"{json.dumps(name)}: {json.dumps(tables(name))}" for name in FITS)
    Path(f"{stem}-tables.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
