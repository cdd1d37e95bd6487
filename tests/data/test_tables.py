"""Tables as people save them."""

import csv
import gzip
import io
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.builders import seeds
from support.files import leaf_columns, read, write_rows

from gmjmcmc import InputError
from gmjmcmc.formats import content
from gmjmcmc.formats.cells import grid
from gmjmcmc.formats.cells.column import to_number

HEADER = ["id", "y", "m1", "mé2", "33", "m4"]
RANDOM = np.random.default_rng(0)
CALLS, TRAIT = RANDOM.integers(2, size=(20, 4)), RANDOM.normal(3, 1, 20).round(2)
ROWS = (
    [HEADER]
    + [[f"s{row}", TRAIT[row], *CALLS[row]] for row in range(20)]
    + [["s20", "NA", 1, 0, 1, 0]]
)
CLEAN = "".join(",".join(map(str, row)) + "\n" for row in ROWS)


def calls_as(false, true):
    return "".join(
        ",".join(
            map(str, row if row is HEADER else [*row[:2], *((false, true)[got] for got in row[2:])])
        )
        + "\n"
        for row in ROWS
    )


FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "Mac code page": CLEAN.encode("mac-roman"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "title rows": "Cross 7, spring\n\nExported by the lab,,,,,\n" + CLEAN,
    "comments": "# one, two\n" + CLEAN + "# end\n",
    "total row": CLEAN + "Total,60,11,9,12,8\n",
    "repeated header": CLEAN.replace("s9,", ",".join(HEADER) + "\ns9,"),
    "empty rows": CLEAN.replace("s5,", "\n,,,,,\ns5,") + "\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "write.csv row names": CLEAN.replace("id,", '"",'),
    "write.table row names": CLEAN.replace("id,", "").replace(",", " "),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "trait in capitals": CLEAN.replace("id,y", "ID,Y"),
    "full-width digits": calls_as("\uff10", "\uff11"),
    "floats": calls_as("0.0", "1.0"),
    "TRUE and FALSE": calls_as("FALSE", "True"),
    "yes and no": calls_as("no", "Yes"),
    "two labels": calls_as("AA", "BB"),
    "mixed case": calls_as("AA", "BB").replace("BB,AA", "bb,Aa"),
} | {
    f"missing as {text!r}": CLEAN.replace("NA", text)
    for text in ("", ".", "-", "?", "n/a", "NaN", "#N/A", "NULL")
}


def assert_as_clean(dataset):
    assert dataset.response.tolist() == TRAIT.tolist()
    assert dataset.leaves.name == HEADER[2:]
    assert (np.array(list(leaf_columns(dataset).values())).T == CALLS).all()


def saved(folder, data):
    path = folder / "data.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(tmp_path, form):
    assert_as_clean(read(saved(tmp_path, FORMS[form])))


def test_a_workbook_reads_as_the_clean_file(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "none"])
    sheet = book.create_sheet("Data")
    for row in [["A title"], [], *ROWS]:
        sheet.append([cell.item() if hasattr(cell, "item") else cell for cell in row])
    book.save(tmp_path / "book.dat")
    assert_as_clean(read(tmp_path / "book.dat", sheet="data"))


BROKEN = {
    "short row": (CLEAN.replace("s3,", ""), "row 5: has 5 cells"),
    "long row": (CLEAN.replace("s3,", "s3,7,"), "row 5: has 7 cells"),
    "open quote": (CLEAN.replace("s3,", '"s3,'), "row 5: a quotation mark"),
    "text in the trait": (
        CLEAN.replace("NA", "dead"),
        "row 22, column 2 .*'dead' is not a number.*--missing",
    ),
    "date in the trait": (CLEAN.replace("NA", "3-Jun"), "row 22, column 2 .*date"),
    "infinite trait": (CLEAN.replace("NA", "inf"), "row 22, column 2"),
    "code for missing": (CLEAN.replace("NA", "-999"), "row 22, column 2 .*--missing=-999"),
    "nines for missing": (CLEAN.replace("NA", "999.99900"), "row 22.*--missing=999.999"),
    "odd call": (CLEAN.replace("NA,1,0", "NA,1,7"), "row 22, column 4 .*'7' is no genotype"),
    "thousands or decimals": (
        re.sub(r"(\d+)\.\d+", r'"\1,250"', CLEAN),
        "row 2, column 2 .*--decimal",
    ),
    "two traits of one name": (CLEAN.replace("m4", "y"), "two columns are called 'y'"),
    "no header": (CLEAN.partition("\n")[2], "header"),
    "only a header": (CLEAN.partition("\n")[0], "no rows"),
    "empty": ("\n\n", "is empty"),
    "binary": (bytes(range(256)), "is no text"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-20], "cut short"),
    "mistyped trait": (CLEAN.replace("id,y", "id,yy"), "no column 'y'. Did you mean 'yy'"),
}


@pytest.mark.parametrize("form", BROKEN)
def test_what_is_broken_or_ambiguous_is_refused_with_its_place(tmp_path, form):
    text, message = BROKEN[form]
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(saved(tmp_path, text))


def test_repairs_are_reported(tmp_path):
    text = calls_as("A", "B").replace("m4", "m1").replace("NA,B", "NA,B=")
    dataset = read(saved(tmp_path, text))
    assert dataset.leaves.name[-1] == "m1.2"
    assert re.search(
        "m1.2.*'B=' as B at .*row 22, column 3", " ".join(dataset.description.warnings)
    )


def test_a_column_among_the_markers_that_is_no_marker_is_a_warning(tmp_path):
    rows = [[*row[:3], "m9" if row is HEADER else at % 5, *row[3:]] for at, row in enumerate(ROWS)]
    warnings = read(write_rows(tmp_path / "data.csv", rows)).description.warnings
    assert any("among the markers: m9" in text for text in warnings)


def test_a_gross_outlier_is_named(tmp_path):
    (warning,) = read(saved(tmp_path, CLEAN.replace("NA", "312"))).description.warnings
    assert re.search("far from the rest.*312 at .*row 22", warning)


def test_date_serials_are_named(tmp_path):
    warnings = read(saved(tmp_path, CLEAN.replace("NA", "42524"))).description.warnings
    assert any("dates" in text and "42524 (2016-06-03)" in text for text in warnings)


def test_no_column_is_used_or_ignored_in_silence(tmp_path):
    extra = ["sex", "status", "weight", "colour", "sick"]
    rows = [
        [
            *row,
            *(extra if row is HEADER else [at % 2, at % 3 % 2, at / 7, "MF"[at % 2], at % 5 % 2]),
        ]
        for at, row in enumerate(ROWS)
    ]
    path = write_rows(tmp_path / "data.csv", rows)
    dataset = read(path)
    assert dataset.leaves.name == [*HEADER[2:], "sick"]
    assert (
        "Columns that are not used: id, sex, status, weight, colour" in dataset.description.summary
    )
    assert any(
        "named unlike the rest" in text and "sick" in text for text in dataset.description.warnings
    )
    assert read(path, include="sex", exclude="sick").leaves.name == [*HEADER[2:], "sex"]


def test_limits_on_size(tmp_path, monkeypatch):
    monkeypatch.setattr(content, "MAX_TEXT_BYTES", 10_000)
    with pytest.raises(InputError, match="limit"):
        read(saved(tmp_path, gzip.compress(b"0," * 10_000)))
    monkeypatch.setattr(grid, "MAX_TABLE_CELLS", 100)
    with pytest.raises(InputError, match="limit of 100 cells"):
        read(saved(tmp_path, CLEAN))


NAMES = st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=8).map(
    "g{}".format
)


@given(
    seeds,
    st.lists(NAMES, min_size=3, max_size=3, unique_by=str.casefold),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_any_written_table_reads_back(tmp_path_factory, seed, names, delimiter, encoding):
    trait, text = np.random.default_rng(seed).standard_normal(20) * 1e3, io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [["y", *names], *zip(trait.tolist(), *CALLS.T[:3], strict=True)]
    )
    dataset = read(saved(tmp_path_factory.mktemp("table"), text.getvalue().encode(encoding)))
    assert dataset.response.tolist() == trait.tolist()
    assert (CALLS[:, :3] == np.array(list(leaf_columns(dataset).values())).T).all()


@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.sampled_from([*',;"\n\r\t #-.0A\0é', ""])),
        min_size=1,
        max_size=6,
    )
)
def test_damage_gives_a_data_set_or_a_message_that_names_the_file(tmp_path_factory, edits):
    text = CLEAN
    for place, new in edits:
        text = text[:place] + new + text[place + 1 :]
    try:
        assert np.isfinite(read(saved(tmp_path_factory.mktemp("table"), text)).response).all()
    except InputError as error:
        assert "data.csv" in str(error)


@given(st.floats(-1e12, 1e12))
def test_numbers_with_either_decimal_mark(value):
    assert to_number(repr(value)) == to_number(repr(value).replace(".", ","), "comma") == value
    assert to_number(f"{value:,.2f}") == float(f"{value:.2f}")
