"""The HDF5 layout of a result, which no other module knows. docs/results.md describes it.

Users' names are only ever values, never the names of groups or data sets.
"""

import dataclasses
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.files import StrPath, replacing
from gmjmcmc.dataset.dataset import AdditiveTable, Covariate, Description, LeafTable
from gmjmcmc.errors import InputError
from gmjmcmc.families.outcome import Outcome
from gmjmcmc.logic.tree import pack_products, packed_columns
from gmjmcmc.model.background.components import Effects
from gmjmcmc.model.parts import ModelParts
from gmjmcmc.model.scales import Scale
from gmjmcmc.model.terms.contrasts import Context
from gmjmcmc.posterior.diagnostics import Diagnostics
from gmjmcmc.posterior.pooling import weights_of
from gmjmcmc.posterior.record import FitRecord, Training
from gmjmcmc.posterior.tables import Table
from gmjmcmc.posterior.trait_model import TraitModel
from gmjmcmc.search.summary import (
    LAYERS,
    SAMPLED_LAYERS,
    TERM_LAYERS,
    BackgroundFit,
    ChainRecord,
    ChainSummary,
    Layer,
    Models,
    SampledLayer,
    Sampling,
)
from gmjmcmc.settings.fitting import TREES_ONLY, Settings

FORMAT_NAME = "gmjmcmc result"
FORMAT_VERSION = 4
_COMPRESS_ABOVE = 2**16  # bytes
_MANY_TEXTS, _WIDEST_FIXED = 4096, 256  # entries of a column; bytes of an entry
_EFFECTS = {"trees": "effects", "products": "product_effects", "rules": "rule_effects"}


def _write_texts(group: Any, key: str, texts: Sequence[str]) -> None:
    """Write a column of texts. HDF5 compresses only those of a fixed width."""
    if len(texts) < _MANY_TEXTS:
        group.create_dataset(key, data=np.array(texts, object), dtype=h5py.string_dtype())
        return
    encoded = np.array([text.encode() for text in texts], object)
    widths = np.fromiter(map(len, encoded), np.int64)
    if widths.max() <= _WIDEST_FIXED:
        kind = h5py.string_dtype(length=max(int(widths.max()), 1))
        group.create_dataset(key, data=encoded.astype(kind), compression=4)
        return
    # Such a column lists aliases. Most entries are empty, and those take no room if unwritten.
    column = group.create_dataset(key, len(texts), h5py.string_dtype(), compression=4)
    for start, end in np.flatnonzero(np.diff(widths > 0, prepend=0, append=0)).reshape(-1, 2):
        column[start:end] = encoded[start:end]


def _write_columns(file: Any, name: str, columns: Mapping[str, Any]) -> None:
    group = file.create_group(name, track_order=True)
    for key, values in columns.items():
        if isinstance(values[0], str) if len(values) else np.asarray(values).dtype == object:
            _write_texts(group, key, values)
            continue
        array = np.asarray(values)
        packing = {"compression": 1, "shuffle": True} if array.nbytes > _COMPRESS_ABOVE else {}
        group.create_dataset(key, data=array, **packing)


def _read_columns(group: Any) -> Table:
    return {
        key: data.asstr()[()] if h5py.check_string_dtype(data.dtype) else data[()]
        for key, data in group.items()
    }


def _stacked(parts: Sequence[Mapping[str, NDArray[Any]]]) -> Table:
    """Concatenate the chains' arrays, and add ``ends`` to say where each chain's rows end."""
    stack = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return stack | {"ends": np.cumsum([len(next(iter(part.values()))) for part in parts])}


def _unstacked(group: Any) -> list[Table]:
    stack = _read_columns(group)
    ends = stack.pop("ends").tolist()
    spans = zip([0, *ends], ends, strict=False)
    return [{key: column[start:end] for key, column in stack.items()} for start, end in spans]


def _write_chains(file: Any, chains: Sequence[ChainSummary]) -> None:
    fields = [field.name for field in dataclasses.fields(ChainRecord)]
    records: dict[str, Any] = {
        key: [getattr(chain.record, key) for chain in chains] for key in fields
    }
    _write_columns(file, "chains", records | {"weight": weights_of(chains)})
    for name in chains[0].layers:
        _write_columns(file, f"per_chain/{name}", _stacked([vars(c.layers[name]) for c in chains]))
    for name in chains[0].effects:
        sums = [{"sums": chain.effects[name]} for chain in chains]
        _write_columns(file, f"per_chain/{_EFFECTS[name]}", _stacked(sums))
    _write_columns(file, "per_chain/trace", _stacked([{"points": c.trace} for c in chains]))
    models = [vars(chain.models).copy() for chain in chains]
    for key in TERM_LAYERS:
        width = max(model[key].shape[1] for model in models)
        for model in models:
            lacking = width - model[key].shape[1]
            model[key] = np.pad(model[key], ((0, 0), (0, lacking)), constant_values=-1)
    _write_columns(file, "per_chain/models", _stacked(models))
    if sampled := [vars(chain.sampling) for chain in chains if chain.sampling]:
        _write_columns(file, "sampling", {key: [got[key] for got in sampled] for key in sampled[0]})


def _additive_as_products(parts: dict[str, list[Table]]) -> None:
    """Rename the parts of formats 2 and 3, whose only products were allele counts."""
    for model in parts["models"]:
        if "additive" in model:
            model["products"] = model.pop("additive")
    if "additive" in parts:
        parts["products"], parts["product_effects"] = parts["additive"], parts["additive_effects"]
        for layer in parts["products"]:
            layer["items"] = pack_products(packed_columns(layer["items"][:, :1]))


def _read_chains(file: Any) -> list[ChainSummary]:
    records = {key: column.tolist() for key, column in _read_columns(file["chains"]).items()}
    del records["weight"]
    parts = {name: _unstacked(group) for name, group in file["per_chain"].items()}
    _additive_as_products(parts)
    sampling = _read_columns(file.get("sampling", {}))
    layer_type, names = (SampledLayer, SAMPLED_LAYERS) if sampling else (Layer, LAYERS)
    chains = [
        ChainSummary(
            ChainRecord(**{key: column[chain] for key, column in records.items()}),
            {name: layer_type(**parts[name][chain]) for name in names if name in parts},
            {name: parts[key][chain]["sums"] for name, key in _EFFECTS.items() if key in parts},
            Models(**parts["models"][chain]),
            parts["trace"][chain]["points"],
        )
        for chain in range(len(records["seed"]))
    ]
    for place, chain in enumerate(chains if sampling else ()):
        chain.sampling = Sampling(**{key: column[place] for key, column in sampling.items()})
    return chains


def _read_model(file: Any) -> tuple[Settings, AdditiveTable, ModelParts]:
    settings = {"products": "none"} | json.loads(file.attrs["settings"])
    if file.attrs["format_version"] == 1:  # it knew only trees
        return Settings(**settings | TREES_ONLY), AdditiveTable(), ModelParts()
    parts = json.loads(file.attrs["parts"])
    parts["scales"] = [Scale(**scale) for scale in parts["scales"]]
    parts["contexts"] = [Context(*context) for context in parts.get("contexts", ())]
    additive: dict[str, Any] = _read_columns(file["additive"])
    additive |= {key: additive[key].tolist() for key in ("marker", "genotypes")}
    return Settings(**settings), AdditiveTable(**additive), ModelParts(**parts)


def _write_backgrounds(file: Any, chains: Sequence[ChainSummary]) -> None:
    """Write the chains' fitted backgrounds, with one row for each chain that has one."""
    fits = {place: chain.background for place, chain in enumerate(chains) if chain.background}
    if not fits:
        return
    shared = {
        key: [getattr(fit, key) for fit in fits.values()] for key in ("offsets", "noise", "doubt")
    }
    _write_columns(file, "background", {"chain": list(fits)} | shared)
    for number, (name, first) in enumerate(fits[min(fits)].effects.items()):
        values = [fit.effects[name].values for fit in fits.values()]
        columns = vars(first) | {"values": values, "name": [name]}
        _write_columns(file, f"components/{number}", columns)


def _read_backgrounds(file: Any, chains: Sequence[ChainSummary]) -> None:
    shared = _read_columns(file.get("background", {}))
    groups = file.get("components", {})
    components = [_read_columns(groups[str(number)]) for number in range(len(groups))]
    for row, place in enumerate(shared.get("chain", ())):
        effects = {
            got["name"][0]: Effects(
                got["values"][row], got["leaves"], got["means"], got["labels"].tolist()
            )
            for got in components
        }
        others = (shared[key][row] for key in ("offsets", "noise", "doubt"))
        chains[place].background = BackgroundFit(effects, *others)


def _read_training(group: Any) -> Training:
    """Read the fitted rows, with defaults for the fields that earlier formats lack."""
    stored = _read_columns(group)
    plain = Outcome.of(stored["response"])
    defaults = {
        "doubts": np.zeros_like(stored["columns"]),
        "censoring": plain.censoring,
        "weights": plain.weights,
        "counts": np.zeros(0, np.int64),
        "dosages": np.zeros((0, 0), np.uint8),
    }
    return Training(**defaults | stored)


@contextmanager
def _created(path: StrPath) -> Iterator[Any]:
    """Yield a new HDF5 file, which replaces the path once it is complete.

    It is built in memory, so that a full disk gives a plain error and HDF5 takes no lock.
    """
    image = io.BytesIO()
    with h5py.File(image, "w", libver="v108") as file:
        file.attrs.update(format=FORMAT_NAME, format_version=FORMAT_VERSION)
        yield file
    with replacing(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def write_result(
    path: StrPath,
    record: FitRecord,
    tables: Mapping[str, Table],
    diagnostics: Diagnostics,
    trait_model: TraitModel,
) -> None:
    """Write a result file, either whole or not at all."""
    with _created(path) as file:
        file.attrs.update(
            package_version=record.package_version,
            seed=record.settings.seed,
            input_checksum=record.description.checksum,
            settings=json.dumps(dataclasses.asdict(record.settings)),
            input=json.dumps(dataclasses.asdict(record.description)),
            diagnostics=json.dumps(dataclasses.asdict(diagnostics)),
            parts=json.dumps(dataclasses.asdict(record.parts)),
            trait_model=json.dumps(dataclasses.asdict(trait_model)),
        )
        for name, table in tables.items():
            _write_columns(file, f"posterior/{name}", table)
        _write_columns(file, "leaves", vars(record.leaves) | {"region": record.regions})
        _write_columns(file, "training", vars(record.training))
        _write_columns(file, "additive", vars(record.additive))
        _write_chains(file, record.chains)
        _write_backgrounds(file, record.chains)


def write_chains(path: StrPath, chains: Sequence[ChainSummary]) -> None:
    """Write the finished chains of an unfinished fit, as a checkpoint."""
    with _created(path) as file:
        _write_chains(file, chains)


def read_chains(path: StrPath) -> list[ChainSummary]:
    """Read the chains from a checkpoint that ``write_chains`` wrote."""
    with _opened(path) as file:
        return _read_chains(file)


@contextmanager
def _opened(path: StrPath) -> Iterator[Any]:
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    try:
        # Through a Python file, HDF5 takes no lock and cannot clash with another open handle.
        with Path(path).open("rb") as stream, h5py.File(stream, "r") as file:
            if file.attrs["format"] != FORMAT_NAME:
                raise KeyError("format")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path}: has the newer format {version}. Upgrade gmjmcmc.")
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path}: is no result of gmjmcmc, is damaged, or cannot be read. "
            "Give a file that 'gmjmcmc fit' wrote."
        ) from error


def read_result(path: StrPath) -> tuple[FitRecord, dict[str, Table], Diagnostics]:
    """Read a result file's record, with its tables and diagnostics as they were stored."""
    with _opened(path) as file:
        fields = json.loads(file.attrs["input"])
        fields["covariates"] = [Covariate(**covariate) for covariate in fields["covariates"]]
        leaves = _read_columns(file["leaves"])
        regions = leaves.pop("region")
        settings, additive, parts = _read_model(file)
        record = FitRecord(
            Description(**fields),
            settings,
            LeafTable(**{key: column.tolist() for key, column in leaves.items()}),
            regions,
            _read_training(file["training"]),
            _read_chains(file),
            file.attrs["package_version"],
            additive,
            parts,
        )
        _read_backgrounds(file, record.chains)
        tables = {name: _read_columns(group) for name, group in file["posterior"].items()}
        return record, tables, Diagnostics(**json.loads(file.attrs["diagnostics"]))
