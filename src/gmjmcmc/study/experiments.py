"""What the study fits: each experiment is a way to simulate data, and settings for its fits."""

import dataclasses
import json
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gmjmcmc.errors import InputError
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.options import refuse_unknown
from gmjmcmc.simulate import forms, generators, shapes
from gmjmcmc.simulate.crosses import Cross
from gmjmcmc.simulate.designs import DESIGNS, designed_cross
from gmjmcmc.simulate.populations import polygenic_trait
from gmjmcmc.simulate.prior import MAX_LEAVES, cross_from_prior
from gmjmcmc.simulate.scenarios import PAPER_SCENARIOS, Scenario

PRIORS = ("jeffreys", "robust-g")
GENERATORS: dict[str, Callable[..., Any]] = {
    "scenario": lambda seed, **fields: Scenario(**fields).simulate(seed),
    "random_truth": generators.random_truth,
    "xor_pair": generators.xor_pair,
    "noise_with_outliers": generators.noise_with_outliers,
    "from_prior": generators.from_prior,
    "cross": lambda seed, **fields: Cross(**fields).simulate(seed),
    "cross_from_prior": cross_from_prior,
    "designed_cross": designed_cross,
    "polygenic_trait": polygenic_trait,
    "shaped_cross": shapes.shaped_cross,
    "sparse_cross": shapes.sparse_cross,
    "two_populations": shapes.two_populations,
    "panel": shapes.panel,
    "cross_of_form": forms.cross_of_form,
    "people_with_a_product": forms.people_with_a_product,
    "cross_with_a_slope": forms.cross_with_a_slope,
}
# The fields of simulate/crosses.py that differ from an F2 with 8 additive QTL.
CROSSES: dict[str, dict[str, Any]] = {
    "f2-8": {},
    "f2-50": {"qtl": 50},
    "inbred-8": {"kind": "inbred"},
    "inbred-50": {"kind": "inbred", "qtl": 50},
    "log-normal": {"is_log_normal": True},
    "extremes": {"typed_share": 0.5},
    "rule-at-markers": {"rule_effect": 1.2, "is_rule_typed": True},
    "rule-between-markers": {"rule_effect": 1.2},
}

# A file of the data folder, and the arguments of simulate/populations.py.
POPULATIONS: dict[str, tuple[str, dict[str, float]]] = {
    "mice": ("mice_full/mice.bed", {}),
    "mice-binary": ("mice_full/mice.bed", {"cases": 0.2}),
    "mice-few-cases": ("mice_full/mice.bed", {"cases": 0.03}),
    "mice-rule": ("mice_full/mice.bed", {"rule_effect": 1.0}),
    "rice": ("rice/rice.bed", {}),
    "rice-binary": ("rice/rice.bed", {"cases": 0.3}),
}

# The shapes that also get a rule, each with its own family to compare with.
_OWN_FAMILIES = {"counts": "poisson", "score": "ordinal"}
_PANELS = (500, 100), (500, 2000), (2000, 500), (4000, 180), (10_000, 100), (10_000, 2000)
WITHOUT_KINSHIP = "-no-kinship"  # ends the name of the experiment that a panel is compared with

# The supplement's Table A.1.
_TUNING_NAMES = (
    "chains", "initial_steps", "steps", "final_models", "generations",
    "and_probability", "not_probability", "max_trees", "population",
)  # fmt: skip
_TUNING_VALUES = {
    "1": (32, 300, 300, 10_000, 16, 1.0, 0.2, 10, 15),
    "2": (32, 300, 300, 10_000, 16, 1.0, 0.2, 10, 15),
    "3": (32, 300, 300, 15_000, 33, 0.9, 0.1, 10, 15),
    "4": (32, 300, 300, 10_000, 33, 0.9, 0.1, 10, 15),
    "5": (32, 300, 300, 10_000, 33, 0.9, 0.1, 10, 20),
    "6": (32, 250, 250, 20_000, 40, 0.7, 0.1, 20, 40),
    "arabidopsis": (64, 250, 250, 35_000, 40, 0.7, 0.1, 15, 25),
    "drosophila": (64, 250, 250, 15_000, 40, 0.7, 0.1, 15, 25),
}
# What the authors' script for Scenario 6 has in place of that table's values.
_AUTHORS_SCENARIO_6 = {"and_probability": 0.9, "not_probability": 0.0}
_TENTHS = [step / 10 for step in range(1, 11)]
# For each sweep: the fixed changes to Scenario 5, the field or setting that varies, its values.
SWEEPS: dict[str, tuple[dict[str, Any], str, list[Any]]] = {
    "coefficients": ({}, "scale", [0.05, *_TENTHS]),
    "rows": ({}, "rows", list(range(100, 1001, 100))),
    "population": ({}, "population", list(range(15, 151, 15))),
    "correlation": ({"tagged": "X4"}, "correlation", _TENTHS),
    "large": ({"rows": 10_000}, "scale", [0.05, *_TENTHS]),
}


def settings_of(search: str, example: str) -> dict[str, Any]:
    """Give a search's settings for one of the paper's examples. Only "paper" gets its tuning."""
    tuning = dict(zip(_TUNING_NAMES, _TUNING_VALUES[example], strict=True))
    return {"search": search} | (tuning if search == "paper" else {})


@dataclass(frozen=True)
class Experiment:
    """A way to simulate data, with the settings of its fits.

    Experiments with the same ``stream`` see the same random numbers, so they pair up.
    """

    name: str
    group: str  # also the config key that gives the number of replicates
    stream: str
    data: dict[str, Any]
    settings: dict[str, Any]
    generator: str = "scenario"
    varied: str = ""  # a key of the data or a setting
    values: list[Any] = field(default_factory=lambda: [None])
    seconds: float = 3.0  # a generous guess of the CPU time of one fit

    def to_json(self) -> str:
        """Encode the experiment as JSON, which ``from_json`` reads."""
        return json.dumps(dataclasses.asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Experiment":
        """Rebuild an experiment from the text that ``to_json`` gave."""
        return cls(**json.loads(text))

    def _changes(self, point: int, of_settings: bool) -> dict[str, Any]:
        applies = self.varied and (self.varied in Settings.described()) == of_settings
        return {self.varied: self.values[point]} if applies else {}

    def simulate(self, seed: int, replicate: int, point: int = 0) -> Any:
        """Simulate one replicate, as a Sample, a CrossSample or a PopulationSample."""
        entropy = [seed, zlib.crc32(self.stream.encode()), replicate, point]
        return GENERATORS[self.generator](entropy, **self.data | self._changes(point, False))

    def fit_settings(self, seed: int, replicate: int, point: int = 0) -> Settings:
        """Give the settings of one replicate's fit, by default with a seed of its own."""
        refuse_unknown(self.settings, Settings)
        chain_seed = zlib.crc32(f"{seed} {self.name} {replicate} {point}".encode())
        return Settings.picked_from(
            {"seed": chain_seed} | self.settings | self._changes(point, True)
        )


def _data_of(scenario: str, **changes: Any) -> dict[str, Any]:
    return dataclasses.asdict(PAPER_SCENARIOS[scenario]) | changes


def _table_experiments(search: str) -> Iterator[Experiment]:
    for scenario, truth in PAPER_SCENARIOS.items():
        for prior in PRIORS:
            name, settings = (
                f"{search}-s{scenario}-{prior}",
                settings_of(search, scenario) | {"prior": prior},
            )
            seconds = 20.0 if truth.family == "binomial" else 3.0
            plain = Experiment(
                name, "tables", scenario, _data_of(scenario), settings, seconds=seconds
            )
            yield plain
            if scenario in "12":
                yield dataclasses.replace(
                    plain, name=f"{name}-c2", settings=settings | {"max_leaves": 2}
                )
            if (search, scenario) == ("paper", "6"):
                authors = settings | _AUTHORS_SCENARIO_6
                yield dataclasses.replace(plain, name=f"{name}-authors", settings=authors)
            if truth.family == "binomial" and search == "guided":
                data = _data_of(scenario, noise="random")
                yield dataclasses.replace(plain, name=f"{name}-noisy", data=data)


def _sweep_experiments(search: str) -> Iterator[Experiment]:
    for sweep, (changes, varied, values) in SWEEPS.items():
        for prior in PRIORS[sweep == "large" :]:
            settings = settings_of(search, "5") | {"prior": prior}
            settings |= {"max_trees": 20} if search == "paper" else {}
            scaled = [value / 10**0.5 for value in values] if sweep == "large" else values
            data, name = _data_of("5", **changes), f"{search}-{sweep}-{prior}"
            yield Experiment(
                name, "sensitivity", sweep, data, settings, varied=varied, values=scaled
            )


def _validation_experiments() -> Iterator[Experiment]:
    for rows in 200, 1000:
        name = f"noise-{rows}"
        yield Experiment(name, "validation", name, {"trees": {}, "rows": rows}, {})
    # The alternatives to the default tree prior and minimum support.
    data, settings = {"trees": {}, "rows": 200}, {"tree_prior": "paper"}
    yield Experiment("noise-200-paper-prior", "validation", "noise-200", data, settings)
    for support in 1, 5:
        name, options = f"noise-outliers-support-{support}", {"min_support": support}
        yield Experiment(name, "validation", "outliers", {}, options, "noise_with_outliers")
    yield Experiment("random-truths", "validation", "random", {}, {}, "random_truth", seconds=10.0)
    yield Experiment("xor", "validation", "xor", {}, {}, "xor_pair", seconds=10.0)
    exact = {"prior": "robust-g", "tree_prior": "exact", "max_leaves": 3, "min_support": 1}
    yield Experiment("calibration", "calibration", "prior", {}, exact, "from_prior")


def _sampler_experiments() -> Iterator[Experiment]:
    for number in PAPER_SCENARIOS:
        yield Experiment(
            f"sampler-s{number}-jeffreys", "tables", number, _data_of(number), {"search": "sampler"}
        )
    for name, fields in CROSSES.items():
        yield Experiment(f"cross-{name}", "crosses", name, fields, {}, "cross", seconds=10.0)
    for check in _validation_experiments():
        if check.name in ("noise-200", "noise-1000", "xor", "random-truths"):
            yield dataclasses.replace(
                check, name=f"{check.name}-sampler", group="sampler-validation"
            )
    model: dict[str, Any] = {"max_leaves": MAX_LEAVES, "min_support": 1, "min_decided": 0}
    model |= {"linked_pairs": "keep", "transform": "none", "kinship": "none"}
    yield Experiment(
        "calibration-sampler", "sampler-calibration", "learnt", {}, model, "cross_from_prior"
    )


def _design_experiments() -> Iterator[Experiment]:
    for design in DESIGNS:
        for name, effect in {design: 0.0, f"{design}-rule": 1.0}.items():
            data = {"design": design, "rule_effect": effect}
            yield Experiment(
                f"design-{name}", "designs", name, data, {}, "designed_cross", seconds=10.0
            )


def _shape_experiments() -> Iterator[Experiment]:
    for shape in shapes.SHAPES:
        plain = Experiment(f"shape-{shape}", "shapes", shape, {"shape": shape}, {}, "shaped_cross")
        yield plain
        if family := _OWN_FAMILIES.get(shape):
            data, name = plain.data | {"rule_effect": 1.2}, f"shape-{shape}-rule"
            ruled = dataclasses.replace(plain, name=name, stream=f"{shape}-rule", data=data)
            yield ruled
            yield dataclasses.replace(
                ruled, name=f"{name}-{family}", data=data | {"family": family}
            )
    yield Experiment("shape-sparse-map", "shapes", "sparse-map", {}, {}, "sparse_cross")
    name = "two-populations"
    yield Experiment(f"shape-{name}", "shapes", name, {}, {}, "two_populations", seconds=20.0)


def _form_experiments() -> Iterator[Experiment]:
    for form in forms.FORMS:
        yield Experiment(f"form-{form}", "forms", form, {"form": form}, {}, "cross_of_form")
    others = {
        "additive-by-additive-in-people": "people_with_a_product",
        "slope": "cross_with_a_slope",
    }
    for name, generator in others.items():
        yield Experiment(f"form-{name}", "forms", name, {}, {}, generator, seconds=10.0)


def _panel_experiments() -> Iterator[Experiment]:
    for rows, markers in _PANELS:
        name, data = f"panel-{rows}-{markers}", {"rows": rows, "markers": markers}
        for ending, settings in {"": {}, WITHOUT_KINSHIP: {"kinship": "none"}}.items():
            yield Experiment(name + ending, "panels", name, data, settings, "panel", seconds=60.0)


def _population_experiments(folder: str) -> Iterator[Experiment]:
    """Yield the experiments on real genotypes that the data folder has: none is downloaded."""
    for name, (file, fields) in POPULATIONS.items():
        if folder and Path(folder, file).exists():
            data = {"file": str(Path(folder, file)), **fields}
            yield Experiment(
                f"population-{name}", "populations", name, data, {}, "polygenic_trait", seconds=60.0
            )


def _custom_experiment(name: str, entry: Mapping[str, Any]) -> Experiment:
    data = {key: value for key, value in entry.items() if key != "settings"}
    experiment = Experiment(
        f"custom-{name}", "custom", name, data, dict(entry.get("settings", {})), seconds=20.0
    )
    try:
        experiment.simulate(0, 0)
        experiment.fit_settings(0, 0)
    except InputError as error:
        raise InputError(f"In the config's scenario {name!r}: {error}") from error
    return experiment


def all_experiments(
    custom: Mapping[str, Mapping[str, Any]], overrides: Mapping[str, Any], data_folder: str = ""
) -> dict[str, Experiment]:
    """Give every experiment by name. The overrides replace settings in all but the custom ones."""
    refuse_unknown(overrides, Settings)
    built_in = [
        dataclasses.replace(got, settings={"search": "guided"} | got.settings)
        for got in _validation_experiments()
    ]
    built_in += [*_sampler_experiments(), *_design_experiments()]
    built_in += [*_shape_experiments(), *_form_experiments(), *_panel_experiments()]
    built_in += _population_experiments(data_folder)
    for search in "paper", "guided":
        built_in += [*_table_experiments(search), *_sweep_experiments(search)]
    experiments = [
        dataclasses.replace(got, settings=got.settings | dict(overrides)) for got in built_in
    ]
    experiments += [_custom_experiment(name, entry) for name, entry in custom.items()]
    return {experiment.name: experiment for experiment in experiments}
