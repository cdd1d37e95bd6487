"""R/qtl2: a YAML or JSON control file that names tables, in a folder or a zip file."""

import functools
import json
import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.common.limits import MAX_CONTROL_FILE_BYTES, MAX_NESTING
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError
from gmjmcmc.formats.calls import (
    FIRST,
    HETEROZYGOTE,
    SECOND,
    UNKNOWN,
    GenotypeFile,
    Markers,
    Request,
    chromosome_name,
    distinct_names,
    pack_calls,
)
from gmjmcmc.formats.cells.column import TextColumn, find_name
from gmjmcmc.formats.cells.grid import grid_from_text
from gmjmcmc.formats.cells.layout import TextTable, lay_out
from gmjmcmc.formats.cells.schemes import as_spelled, label_key
from gmjmcmc.formats.content import (
    ZIP_MAGIC,
    decode,
    marked_encoding,
    open_archive,
    read_bytes,
)
from gmjmcmc.formats.joining import align_columns
from gmjmcmc.settings.reading import Reading

_CONTROL_ENDINGS = (".yaml", ".yml", ".json")
_CROSSES = {"bc": "backcross", "f2": "f2", "ail": "f2"}
_CROSSES |= dict.fromkeys(("riself", "risib", "dh", "haploid"), "inbred")
_CALLS = {
    "backcross": {"1": FIRST, "2": HETEROZYGOTE, "3": SECOND},
    "inbred": {"1": FIRST, "2": SECOND},
    "f2": {"1": FIRST, "2": HETEROZYGOTE, "3": SECOND, "4": UNKNOWN ^ SECOND, "5": UNKNOWN ^ FIRST},
}


def is_qtl2(path: Path, head: bytes) -> bool:
    """A text with the key crosstype, or a zip file with a control file."""
    if head.startswith(ZIP_MAGIC):
        with open_archive(read_bytes(path), path) as archive:
            return any(name.endswith(_CONTROL_ENDINGS) for name in archive.namelist())
    text = head.decode(marked_encoding(head), errors="ignore")
    return bool(re.search(r"""(?:^|[\r{,])\s*["']?crosstype["']?\s*:""", text, re.MULTILINE))


def _parse_control(content: bytes, name: str, reading: Reading, notes: Notes) -> dict[str, Any]:
    """All values stay text, and nothing in the file can make an object or expand itself."""
    import yaml

    if len(content) > MAX_CONTROL_FILE_BYTES:
        raise InputError(f"{name}: is above the limit of 1 MiB for a control file. Check the file.")
    text, depth = decode(content, name, reading.encoding, notes), 0
    try:
        if text.lstrip().startswith("{") and "\t" in text:
            text = json.dumps(json.loads(text))  # YAML forbids the tabs that JSON allows
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if (
                depth > MAX_NESTING
                or isinstance(event, yaml.AliasEvent)
                or getattr(event, "tag", None)
            ):
                raise InputError(f"{name}: has YAML aliases, tags or deep nesting. Remove them.")
        control = yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, json.JSONDecodeError, RecursionError) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"{name}: is no valid YAML or JSON. Correct it: {reason}") from error
    if not isinstance(control, dict):
        raise InputError(
            f"{name}: is no R/qtl2 control file. It needs the keys crosstype and geno."
        )
    return control


@dataclass
class _Bundle:
    """A control file and the way to the files beside it."""

    name: str
    control: dict[str, Any]
    read: Callable[[str], bytes]
    reading: Reading
    notes: Notes

    def texts(self, key: str) -> list[str]:
        value = self.control.get(key) or []
        values = value if isinstance(value, list) else [value]
        if not all(isinstance(entry, str) for entry in values):
            raise InputError(f"{self.name}: {key} must be a text or a list of texts. Correct it.")
        return values

    def mapping(self, key: str) -> dict[str, str]:
        value = self.control.get(key) or {}
        if not isinstance(value, dict) or not all(isinstance(got, str) for got in value.values()):
            raise InputError(f"{self.name}: {key} must be a list of 'code: meaning'. Correct it.")
        return value

    def table(self, file: str, is_transposed: bool = False) -> TextTable:
        if posixpath.isabs(file) or ".." in file.replace("\\", "/").split("/"):
            raise InputError(f"{self.name}: {file!r} is outside its folder. Move the file there.")
        source = f"{self.name}: {file}"
        text = decode(self.read(file), source, self.reading.encoding, self.notes)
        grid = grid_from_text(re.sub(r"(?m)^#.*", "", text), source)
        missing = (*self.reading.missing, *self.texts("na.strings"))
        reading = replace(self.reading, missing=missing)
        return lay_out(grid.rotated() if is_transposed else grid, reading, self.notes)

    def tables(self, key: str) -> list[TextTable]:
        is_transposed = self.texts(f"{key}_transposed") in (["true"], ["TRUE"], ["True"], ["yes"])
        return [self.table(file, is_transposed) for file in self.texts(key)]


def _aligned(tables: list[TextTable], ids: TextColumn, notes: Notes) -> list[TextColumn]:
    return [
        column
        for table in tables
        for column in align_columns(
            table.columns[1:], table.columns[:1], [ids], table.source, notes
        )
    ]


def _map(bundle: _Bundle) -> tuple[dict[str, tuple[str, float]], str]:
    key, scale, unit = ("gmap", 1.0, "cM") if "gmap" in bundle.control else ("pmap", 1e6, "bp")
    places: dict[str, tuple[str, float]] = {}
    for table in bundle.tables(key):
        if len(table.columns) < 3:
            raise InputError(f"{table.source}: a map needs the columns marker, chr and pos.")
        names, chromosomes, positions = table.columns[:3]
        x_names = bundle.texts("x_chr")
        homes = ["X" if text in x_names else chromosome_name(text) for text in chromosomes.texts()]
        places.update(
            zip(names.texts(), zip(homes, positions.numbers() * scale, strict=True), strict=True)
        )
    return places, unit if places else ""


def _markers(bundle: _Bundle, columns: list[TextColumn], cross: str) -> Markers:
    codes = bundle.mapping("genotypes") or {code: code for code in _CALLS[cross]}
    meanings = {
        str(label_key(text)): _CALLS[cross].get(code, UNKNOWN) for text, code in codes.items()
    }
    named = {call: text for text, call in meanings.items()}
    labels = named.get(FIRST, ""), named.get(HETEROZYGOTE, ""), named.get(SECOND, "")
    labels = as_spelled(labels, codes)
    calls = np.empty((len(columns), len(columns[0].codes)), np.uint8)
    for place, column in enumerate(column.relabelled(label_key) for column in columns):
        for level, text in enumerate(column.levels):
            if text not in meanings:
                raise InputError(
                    f"{column.place_of(level)}: {text!r} is not among the control file's "
                    "genotypes. Add it there or to na.strings."
                )
        calls[place] = np.array([*map(meanings.get, column.levels), UNKNOWN])[column.codes]
    places, unit = _map(bundle)
    homes, positions = zip(
        *(places.get(column.name, ("", np.nan)) for column in columns), strict=True
    )
    names = distinct_names((column.name for column in columns), bundle.notes)
    planes, rows = pack_calls(calls), calls.shape[1]
    return Markers(
        names, [labels] * len(names), list(homes), np.array(positions), planes, rows, unit
    )


def _males(bundle: _Bundle, ids: TextColumn, columns: list[TextColumn]) -> NDArray[np.bool_] | None:
    sex = bundle.mapping("sex")
    if "file" in sex:
        columns = _aligned([bundle.table(sex["file"])], ids, bundle.notes)
    elif "covar" in sex:
        names = [column.name for column in columns]
        columns = [columns[find_name(sex["covar"], names, bundle.name)]]
    else:
        return None
    return np.array([sex.get(text, text).lower() in ("male", "m") for text in columns[0].texts()])


def _read_bundle(bundle: _Bundle) -> GenotypeFile:
    kind = "".join(bundle.texts("crosstype"))
    if kind not in _CROSSES:
        raise InputError(
            f"{bundle.name}: the crosstype {kind!r} is not one of {', '.join(_CROSSES)}. "
            "For other crosses, give the SNPs as a table or as PLINK files."
        )
    genotypes = bundle.tables("geno")
    if not genotypes or len(genotypes[0].columns) < 2:
        raise InputError(f"{bundle.name}: names no genotypes. Add the key geno.")
    ids = genotypes[0].columns[0]
    markers = _markers(bundle, _aligned(genotypes, ids, bundle.notes), _CROSSES[kind])
    columns = _aligned(bundle.tables("pheno") + bundle.tables("covar"), ids, bundle.notes)
    males = _males(bundle, ids, columns)
    columns.insert(0, replace(ids, name="id"))
    return GenotypeFile(bundle.name, "R/qtl2", markers, columns, _CROSSES[kind], males)


def _read_member(archive: Any, path: Path, folder: str, file: str) -> bytes:
    member = posixpath.normpath(posixpath.join(folder, file))
    if member not in archive.namelist():
        raise InputError(f"{path}: lacks {file!r}, which its control file names. Add the file.")
    return bytes(archive.read(member))


def read_qtl2(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Nothing is unpacked to disk, and no file outside the control file's folder is read."""
    content, name, notes = read_bytes(path), str(path), request.notes
    if not content.startswith(ZIP_MAGIC):
        control = _parse_control(content, name, reading, notes)
        return _read_bundle(
            _Bundle(name, control, lambda file: read_bytes(path.parent / file), reading, notes)
        )
    with open_archive(content, path) as archive:
        members = [member for member in archive.namelist() if not member.startswith("__MACOSX")]
        controls = [member for member in members if member.endswith(_CONTROL_ENDINGS)]
        if len(controls) != 1:
            raise InputError(f"{path}: holds {len(controls)} control files. Keep one of them.")
        control = _parse_control(archive.read(controls[0]), name, reading, notes)
        read = functools.partial(_read_member, archive, path, posixpath.dirname(controls[0]))
        return _read_bundle(_Bundle(name, control, read, reading, notes))
