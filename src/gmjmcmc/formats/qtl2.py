"""R/qtl2: a YAML or JSON control file that names tables, in a folder or a zip file."""

import functools
import json
import posixpath
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gmjmcmc.common.limits import MAX_CONTROL_FILE_BYTES, MAX_NESTING
from gmjmcmc.common.notes import Notes
from gmjmcmc.common.wording import counted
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
    unit_of,
)
from gmjmcmc.formats.cells.column import TextColumn, find_column
from gmjmcmc.formats.cells.grid import grid_from_text
from gmjmcmc.formats.cells.layout import TextTable, lay_out
from gmjmcmc.formats.cells.schemes import as_spelled, differ_in_case, label_key
from gmjmcmc.formats.content import (
    ZIP_MAGIC,
    decode,
    marked_encoding,
    open_archive,
    read_bytes,
    read_head,
)
from gmjmcmc.formats.joining import matching_rows
from gmjmcmc.formats.maps import place_markers
from gmjmcmc.settings.reading import CROSSES, Reading

_CONTROL_ENDINGS = (".yaml", ".yml", ".json")
_CROSSES = {"bc": "backcross", "f2": "f2", "ail": "ail", "riself": "inbred", "risib": "risib"}
_CROSSES |= {"dh": "dh", "haploid": "dh"}
# R/qtl2 codes the SNPs of these as those of an F2, also where the lines are inbred.
_MULTI_PARENT = re.compile(
    r"do|dof1|hs|hsf1|ail3|dh6|magic19|riself(4|8|16)|risib[48]|gen(ril|ail)\d+"
)
_SEXES = {"f": "female", "0": "female", "m": "male", "1": "male"}  # by a label's first character
_DEFAULT_CODES = {"A": "1", "H": "2", "B": "3", "D": "4", "C": "5"}
_CALLS = {
    "backcross": {"1": FIRST, "2": HETEROZYGOTE, "3": SECOND},
    "inbred": {"1": FIRST, "2": SECOND},
    "f2": {"1": FIRST, "2": HETEROZYGOTE, "3": SECOND, "4": UNKNOWN ^ SECOND, "5": UNKNOWN ^ FIRST},
}
_CALLS["none"] = _CALLS["f2"]


def is_qtl2(path: Path, head: bytes) -> bool:
    """Recognise R/qtl2's data: a text with the key crosstype, or a zip file with a control file."""
    if head.startswith(ZIP_MAGIC):
        with open_archive(read_bytes(path), path) as archive:
            return any(name.endswith(_CONTROL_ENDINGS) for name in archive.namelist())
    text = head.decode(marked_encoding(head), errors="ignore")
    return bool(re.search(r"""(?:^|[\r{,])\s*["']?crosstype["']?\s*:""", text, re.MULTILINE))


def _parse_control(content: bytes, name: str, reading: Reading, notes: Notes) -> dict[str, Any]:
    """Parse a control file with all values as text. Tags and aliases are refused as unsafe."""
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
            is_unsafe = isinstance(event, yaml.AliasEvent) or getattr(event, "tag", None)
            if depth > MAX_NESTING or is_unsafe:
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

    def pointer(self, key: str) -> dict[str, str]:
        """Return the entry of sex or cross_info, which may be just the name of a file."""
        value = self.control.get(key)
        return {"file": value} if isinstance(value, str) else self.mapping(key)

    def table(self, file: str, is_transposed: bool = False) -> TextTable:
        if posixpath.isabs(file) or ".." in file.replace("\\", "/").split("/"):
            raise InputError(f"{self.name}: {file!r} is outside its folder. Move the file there.")
        source = f"{self.name}: {file}"
        text = decode(self.read(file), source, self.reading.encoding, self.notes)
        mark = re.escape("".join(self.texts("comment.char")) or "#")
        grid = grid_from_text(re.sub(f"(?m)^{mark}.*", "", text), source)
        missing = (*self.reading.missing, *self.texts("na.strings"))
        named = self.mapping("genotypes").items()
        codes = [text for text, code in named if code in ("1", "2", "3")]
        reading = replace(
            self.reading, missing=missing, genotypes=tuple(codes) * (1 < len(codes) < 4)
        )
        return lay_out(grid.rotated() if is_transposed else grid, reading, self.notes)

    def tables(self, key: str) -> list[TextTable]:
        is_transposed = self.texts(f"{key}_transposed") in (["true"], ["TRUE"], ["True"], ["yes"])
        return [self.table(file, is_transposed) for file in self.texts(key)]


def _cross_of(bundle: _Bundle) -> str:
    """Name the cross as --cross does. One of more than two parents is a population."""
    kind = "".join(bundle.texts("crosstype"))
    if _MULTI_PARENT.fullmatch(kind):
        return "none"
    if kind not in _CROSSES:
        raise InputError(
            f"{bundle.name}: the crosstype {kind!r} is none of R/qtl2's, which are "
            f"{', '.join(_CROSSES)}, and those of more parents such as do, hs, riself4, risib8, "
            "magic19 and genail4. Correct it, or give the SNPs as a table, with --cross none."
        )
    return _CROSSES[kind]


def _aligned(tables: list[TextTable], ids: TextColumn, notes: Notes) -> list[TextColumn]:
    """Give the tables' columns in the order of these IDs. Each table starts with its own IDs."""
    columns = []
    for table in tables:
        rows = matching_rows(table.columns[:1], [ids], table.source, notes)
        columns += [column.take(rows) for column in table.columns[1:]]
    return columns


def _codes(bundle: _Bundle, columns: list[TextColumn], cross: str) -> dict[str, str]:
    """Map each spelling of a call to R/qtl2's code. The default is numbers, or A, H, B, D, C."""
    labels, calls = {text for column in columns for text in column.levels}, _CALLS[CROSSES[cross]]
    codes = bundle.mapping("genotypes")
    if not codes:
        codes = {code: code for code in calls} if labels & calls.keys() else _DEFAULT_CODES
    for text, code in codes.items():
        if code not in calls and text in labels:
            raise InputError(
                f"{bundle.name}: {text!r} has the code {code}, but this crosstype has only the "
                f"codes {', '.join(calls)}. Give the second parent the code 2, and leave a "
                "heterozygote out of genotypes so that it is missing; or correct the crosstype."
            )
    return {text: code for text, code in codes.items() if code in calls}


def _markers(bundle: _Bundle, columns: list[TextColumn], cross: str) -> Markers:
    """Code the genotype columns. As in R/qtl2, a call that the control file omits is missing."""
    codes = _codes(bundle, columns, cross)
    keeps_case = differ_in_case(codes)

    def key(text: str) -> str:
        return label_key(text, keeps_case) or text

    meanings = {key(text): _CALLS[CROSSES[cross]][code] for text, code in codes.items()}
    named = {call: text for text, call in meanings.items()}
    labels = as_spelled(
        (named.get(FIRST, ""), named.get(HETEROZYGOTE, ""), named.get(SECOND, "")), codes
    )
    calls, unlisted = np.empty((len(columns), len(columns[0].codes)), np.uint8), Counter[str]()
    for place, column in enumerate(columns):
        found = [meanings.get(key(text), UNKNOWN) for text in column.levels]
        calls[place] = np.array([*found, UNKNOWN])[column.codes]
        for text, count, call in zip(column.levels, column.counts().tolist(), found, strict=True):
            if call == UNKNOWN:
                unlisted[text] += count
    text = f"Taken as missing, as {bundle.name} does not list them under genotypes"
    bundle.notes.warn(
        text, [f"{code!r} ({counted(count, 'call')})" for code, count in unlisted.most_common()]
    )
    names = distinct_names((column.name for column in columns), bundle.notes)
    nowhere = [""] * len(names), np.full(len(names), np.nan)
    return Markers(names, [labels] * len(names), *nowhere, pack_calls(calls), calls.shape[1])


def _map_key(bundle: _Bundle) -> str:
    """Choose gmap for a cross of two parents, which is imputed from it, and else pmap.

    If the control file lacks that map, the other one is chosen.
    """
    keys = ("pmap", "gmap") if _cross_of(bundle) == "none" else ("gmap", "pmap")
    return keys[0] if bundle.texts(keys[0]) else keys[1]


def _place(bundle: _Bundle, markers: Markers) -> None:
    key = _map_key(bundle)
    if tables := bundle.tables(key):
        place_markers(markers, tables, bundle.notes)
        if key == "pmap" and unit_of(markers.positions) != "bp":  # R/qtl2 asks for megabases
            markers.positions = np.round(markers.positions * 1e6)
        on_x = set(map(chromosome_name, bundle.texts("x_chr")))
        markers.chromosomes = ["X" if name in on_x else name for name in markers.chromosomes]
        markers.position_unit = "bp" if key == "pmap" else "cM"


def _described(
    bundle: _Bundle, key: str, ids: TextColumn, columns: list[TextColumn]
) -> TextColumn | None:
    """Read the column that sex or cross_info points to, with meanings in place of its codes."""
    entry = bundle.pointer(key)
    if "file" in entry:
        column = _aligned([bundle.table(entry["file"])], ids, bundle.notes)[0]
    elif "covar" in entry:
        column = find_column(entry["covar"], columns, bundle.name)
    else:
        return None
    return column.relabelled(lambda text: entry.get(text, text))


def _read_bundle(bundle: _Bundle) -> GenotypeFile:
    cross, genotypes = _cross_of(bundle), bundle.tables("geno")
    if not genotypes or len(genotypes[0].columns) < 2:
        raise InputError(f"{bundle.name}: names no genotypes. Add the key geno.")
    ids = genotypes[0].columns[0]
    markers = _markers(bundle, _aligned(genotypes, ids, bundle.notes), cross)
    columns = _aligned(bundle.tables("pheno") + bundle.tables("covar"), ids, bundle.notes)
    _place(bundle, markers)
    sex = _described(bundle, "sex", ids, columns)
    columns_with_ids = [replace(ids, name="id"), *columns]
    found = GenotypeFile(bundle.name, "R/qtl2", markers, columns_with_ids, cross=cross)
    found.sex = sex and sex.relabelled(lambda text: _SEXES.get(text[:1].lower()))
    if cross == "none":
        bundle.notes.tell(
            f"The crosstype {bundle.texts('crosstype')[0]} has more than two parents. Its SNPs are "
            "read as a population of relatives, and founder haplotypes are not modelled"
        )
        return found
    info = _described(bundle, "cross_info", ids, columns)
    if info and cross == "ail":
        found.ail_generations = round(float(np.nanmedian(info.numbers())))
    found.direction = info if cross == "f2" else None
    return found


def _read_member(archive: Any, path: Path, folder: str, file: str) -> bytes:
    member = posixpath.normpath(posixpath.join(folder, file))
    if member not in archive.namelist():
        raise InputError(f"{path}: lacks {file!r}, which its control file names. Add the file.")
    return bytes(archive.read(member))


def _in_folder(path: Path, content: bytes, reading: Reading, notes: Notes) -> _Bundle:
    control = _parse_control(content, str(path), reading, notes)
    return _Bundle(str(path), control, lambda file: read_bytes(path.parent / file), reading, notes)


def tables_beside(path: Path, reading: Reading) -> list[Path]:
    """List the files that are read with a control file. Any other file has none."""
    head = read_head(path)
    if head.startswith(ZIP_MAGIC) or not is_qtl2(path, head):
        return []
    bundle = _in_folder(path, read_bytes(path), reading, Notes())
    files = [
        got for key in ("geno", "pheno", "covar", _map_key(bundle)) for got in bundle.texts(key)
    ]
    keys = ["sex"] if _cross_of(bundle) == "none" else ["sex", "cross_info"]
    files += [entry["file"] for entry in map(bundle.pointer, keys) if "file" in entry]
    return [path.parent / file for file in files]


def read_qtl2(path: Path, reading: Reading, request: Request) -> GenotypeFile:
    """Read an R/qtl2 data set, without unpacking to disk or leaving the control file's folder."""
    content, name, notes = read_bytes(path), str(path), request.notes
    if not content.startswith(ZIP_MAGIC):
        return _read_bundle(_in_folder(path, content, reading, notes))
    with open_archive(content, path) as archive:
        members = [member for member in archive.namelist() if not member.startswith("__MACOSX")]
        controls = [member for member in members if member.endswith(_CONTROL_ENDINGS)]
        if len(controls) != 1:
            raise InputError(f"{path}: holds {len(controls)} control files. Keep one of them.")
        control = _parse_control(archive.read(controls[0]), name, reading, notes)
        read = functools.partial(_read_member, archive, path, posixpath.dirname(controls[0]))
        return _read_bundle(_Bundle(name, control, read, reading, notes))
