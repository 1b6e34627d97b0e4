"""Files as people and spreadsheets save them give the clean result, or name the cause."""

import csv
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import blockel
from blockel import BlockelWarning, InputError, limits, read_table
from blockel.tables.lines import measure_rows

MODEL = ("--formula", "y ~ trt + lbase + age + si(period)", "--groups", "subject")
SETTINGS = ("--time", "period", "--family", "poisson", "--method", "gee-wald", "--json")


@pytest.fixture
def data(epil):
    table = epil[["subject", "period", "trt", "lbase", "age", "y"]]
    return table.assign(trt=table.trt.replace("placebo", "placébo"))


@pytest.fixture
def estimates(command):
    def run(path, *more):
        result = command("fit", path, *MODEL, *SETTINGS, *more).json
        numbers = [term[key] for term in result["terms"] for key in ("estimate", "std_error")]
        return [result["n_subjects"], result["n_rows"], result["rho"], *numbers]

    return run


@pytest.fixture
def clean(data, estimates):
    data.to_csv("clean.csv", index=False)
    return pytest.approx(estimates("clean.csv"), rel=1e-8)


def read(text, **options):
    Path("table.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_table("table.csv", **options)


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16"},
        {"encoding": "utf-16-le", "sep": "\t"},
        {"encoding": "utf-16-be"},
        {"encoding": "utf-32"},
        {"encoding": "cp1252"},
        {"sep": ";", "decimal": ","},
        {"sep": ";"},
        {"decimal": ","},
        {"sep": "\t"},
        {"sep": "|"},
        {"sep": " "},
        {"sep": " ", "index": True, "index_label": False},
        {"index": True},
        {"quoting": 1},
        {"lineterminator": "\r\n"},
        {"lineterminator": "\r"},
        {"float_format": "%.15E"},
    ],
    ids=str,
)
def test_encodings_and_dialects(data, estimates, clean, options):
    data.to_csv("saved.csv", **{"index": False} | options)
    assert estimates("saved.csv") == clean


EDITS = {
    "title": lambda text: "Epilepsy trial, final export\n\n" + text,
    "padded title": lambda text: "Epilepsy trial,,,,,\nExported:,2024-05-01,,,,\n,,,,,\n" + text,
    "two header rows": lambda text: "Design,,Arm,Baseline,Years,Outcome\n" + text,
    "sep line": lambda text: "sep=,\n" + text,
    "empty rows": lambda text: text.replace("\n2,1", "\n\n,,,,,\n  \n2,1") + ",,,,,\n\n",
    "padded cells": lambda text: text.replace(",", " , ").replace("\n", "\xa0\n"),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "minus sign": lambda text: text.replace("-", "\u2212"),
    "totals": lambda text: text + "Total,590,,0,6688,1950\n",
    "footnote": lambda text: text + "\nSource: Thall and Vail\n",
    "decomposed accent": lambda text: text.replace("é", "e\u0301", 9),
}


@pytest.mark.parametrize("edit", EDITS)
def test_layouts(data, estimates, clean, edit):
    Path("edited.csv").write_bytes(EDITS[edit](data.to_csv(index=False)).encode())
    assert estimates("edited.csv") == clean


WRITERS = {
    "xlsx": lambda data, path: data.to_excel(path, index=False, startrow=2, startcol=1),
    "dta": lambda data, path: data.astype({"trt": "category"}).to_stata(path, version=118),
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
    "parquet": lambda data, path: data.set_index(["subject", "period"]).to_parquet(path),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_formats(data, estimates, clean, suffix):
    WRITERS[suffix](data, f"saved.{suffix}")
    assert estimates(f"saved.{suffix}") == clean


@pytest.mark.parametrize("suffix", [*WRITERS, "sas7bdat"])
def test_a_damaged_file_is_bad_input(command, suffix):
    Path(f"broken.{suffix}").write_text("a,b\n1,2\n")
    outcome = command("fit", f"broken.{suffix}", *MODEL)
    assert outcome.status == 2
    assert f"'broken.{suffix}' cannot be read" in outcome.err


@pytest.mark.parametrize(
    ("suffix", "module", "extra"),
    [
        ("xlsx", "python_calamine", "excel"),
        ("rds", "rdata.parser", "r"),
        ("sav", "pyreadstat", "spss"),
        ("sas7bdat", "pyreadstat", "sas"),
        ("parquet", "pyarrow.parquet", "parquet"),
    ],
)
def test_a_missing_reader_names_its_extra(monkeypatch, suffix, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    Path(f"data.{suffix}").touch()
    with pytest.raises(InputError, match=rf"blockel\[{extra}\]"):
        read_table(f"data.{suffix}")


def test_value_labels_give_levels_in_code_order_and_times_by_code(data, estimates, clean):
    coded = data.assign(trt=np.where(data.trt == "progabide", 2, 1))
    labels = {"trt": {1: "sugar", 2: "drug"}, "period": {1: "a", 2: "z", 3: "m", 4: "b"}}
    pyreadstat.write_sav(coded.assign(t=coded.period), "coded.sav", variable_value_labels=labels)
    coded.assign(t=coded.period).to_stata("coded.dta", value_labels=labels)
    for path in ("coded.sav", "coded.dta"):
        assert estimates(path, "--formula", "y ~ trt + lbase + age + si(t)") == clean


def test_a_partly_labelled_number_is_questioned(data, command):
    pyreadstat.write_sav(data, "ages.sav", variable_value_labels={"age": {31: "unknown"}})
    assert "'age' should hold numbers, but has 'unknown'" in command("fit", "ages.sav", *MODEL).err


def test_sheets(data, estimates, clean, command):
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"Read me": ["Exported in May"]}).to_excel(book, sheet_name="Notes")
        data.to_excel(book, sheet_name="Visits")
    assert estimates("book.xlsx") == clean
    with pd.ExcelWriter("book.xlsx", "openpyxl", mode="a") as book:
        data.head(20).to_excel(book, sheet_name="Pilot")
    assert "'Visits', 'Pilot'" in command("fit", "book.xlsx", *MODEL).err
    assert estimates("book.xlsx", "--sheet", "Visits") == clean


def test_a_number_in_a_spreadsheet_is_never_taken_for_thousands():
    pd.DataFrame({"a": ["0,5", "1,5"], "b": [1.234, 7]}).to_excel("book.xlsx", index=False)
    assert read_table("book.xlsx", decimal=",").to_numpy().tolist() == [[0.5, 1.234], [1.5, 7]]


def test_notes_beside_a_worksheet_table_shift_nothing():
    book = openpyxl.Workbook()
    for row in (["id", "a", "b", "c"], [1, 2, 3, 4, "checked"], [5, 6, 7, 8, "ask Ann"]):
        book.active.append(row)
    book.save("book.xlsx")
    assert read_table("book.xlsx").id.tolist() == [1, 5]


def test_a_spreadsheet_formula_is_not_run():
    book = openpyxl.Workbook()
    for row in (["id", "arm"], [1, "plain"], [2, "=1+1"]):
        book.active.append(row)
    book.save("book.xlsx")
    assert read_table("book.xlsx").arm.tolist() == ["plain", "=1+1"]


@pytest.mark.parametrize("marker", ["", "NA", ".", "N/A", "#N/A", "NaN", " NA "])
def test_missing_markers(marker):
    table = read(f"a,b,c\n1,x,1\n{marker},{marker},2\n3,None,3\n")
    assert table.a.dtype == float
    assert table.isna().sum().tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a;b\n1;1.234,5\n2;7\n", {}, [1234.5, 7]),
        ("a;b\n1;1\u202f234,5\n2;7\n", {}, [1234.5, 7]),
        ('a,b\n1,"1,234.5"\n2,7\n', {}, [1234.5, 7]),
        ("a;b\n0,5;1.234\n2;7\n", {}, [1234, 7]),
        ("a;b\n0,5;1,234\n2;7\n", {}, [1.234, 7]),
        ("a,b\n1,1.234\n2,7\n", {}, [1.234, 7]),
        ("a;b\n1;1,234\n2;7\n", {}, ["1,234", "7"]),
        ("a\tb\n1\t1,234\n2\t7\n", {}, ["1,234", "7"]),
        ("a;b\n1;1,234\n2;7\n", {"decimal": ","}, [1.234, 7]),
        ("a;b\n1;1,234\n2;7\n", {"decimal": "."}, [1234, 7]),
        ("a,b\n1,low\xa0dose\n2,low  dose\n", {}, ["low dose", "low dose"]),
        ("a,b\n1,1_2\n2,7\n", {}, ["1_2", "7"]),
        ("a,b\n1,10²\n2,7\n", {}, ["10²", "7"]),
        ("a,b\n1,007\n2,7\n", {}, ["007", "7"]),
        ("a,b\n1,1.10\n2,1.1\n", {"ids": "b"}, ["1.10", "1.1"]),
        (f"a,b\n1,{10**20}\n2,{10**20 + 1}\n", {"ids": "b"}, [str(10**20), str(10**20 + 1)]),
    ],
)
def test_numbers_are_read_only_where_they_are_certain(text, options, expected):
    assert read(text, **options).b.tolist() == expected


def test_a_guessed_encoding_is_announced_and_can_be_overruled():
    content = "city,n\nŁódź,1\nKraków,2\n".encode("cp1250")
    with pytest.warns(BlockelWarning, match="not UTF-8"):
        read(content)
    assert read(content, encoding="cp1250").city.tolist() == ["Łódź", "Kraków"]


def test_rows_keep_their_line_numbers():
    assert read('Title\n\na,b,c\n1,"two\nlines",3\n\n4,x,6\n').index.tolist() == [4, 7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("a\n1\n2\n", "single column"),
        ("1,2,3\n4,5,6\n", "should hold the column names"),
        ("a,b,c\n1,2,3\n1,2,5,3\n1,2,3\n1,2,3\n1,2,3\n", "Line 3 has 4 cells"),
        ("a,b,c\n1,2,3,4\n1,2,3,4\n", "Line 2 has 4 cells"),
        ('a,b,c\n1,2,3\n1,2,"x\n1,2,3\n1,2,3\n', "Line 3 opens a quotation mark"),
        (bytes(range(256)), "not text"),
        (("a,b\n" + "1,é\n" * 9).encode() + b"2,\xe9\n", "UTF-8, but line 11 is not"),
    ],
)
def test_a_file_without_a_table_says_why(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_short_lines_are_pointed_out():
    with pytest.warns(BlockelWarning, match=r"Fewer cells than the header in 1 line \(3\)"):
        read("a,b,c\n1,2,3\n1,2\n1,2,3\n")


@pytest.mark.parametrize("limit", ["ROWS", "FILE_COLUMNS", "FILE_CELLS"])
@pytest.mark.parametrize("suffix", ["csv", *WRITERS])
def test_file_limits(data, monkeypatch, limit, suffix):
    WRITERS.get(suffix, pd.DataFrame.to_csv)(data.head(10), f"large.{suffix}")
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(InputError, match="the limit is 5"):
        blockel.read_table(f"large.{suffix}")


@pytest.mark.parametrize(
    "late",
    ["7,2,b", "7,NA,b", "7,True,b", "7,<0.5,b", "007,2.5,b", "", '7,2.5,"two\nlines"', "7,2.5"],
)
@pytest.mark.filterwarnings("ignore:Fewer cells")
def test_a_file_parsed_in_pieces_reads_as_it_does_whole(monkeypatch, late):
    """`late` fills whole pieces, far below the rows from which the types are guessed."""
    rows = [f"{k},{k / 7:.5f},a" for k in range(300)]
    text = "\n".join(["Title", "id,dose,arm", *rows, *[late] * 40, *rows, ""])
    whole = read(text)
    monkeypatch.setattr("blockel.tables.delimited.PIECE_BYTES", 20)
    monkeypatch.setattr("blockel.tables.lines.MEASURED_BYTES", 70)
    monkeypatch.setattr("blockel.tables.columns.BLOCK_CELLS", 7)
    pd.testing.assert_frame_equal(read(text), whole)
    assert len(whole) == (640 if late else 600)


@pytest.mark.parametrize("seed", range(5))
def test_cells_are_counted_as_the_csv_module_counts_them(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    choices = ["", "7", "word", '"a"', '"a,b"', '"say ""no"""', '"a"",""b"', '5"', "x" * 70]
    rows = [",".join(rng.choice(choices, rng.integers(2, 9))) for _ in range(200)]
    monkeypatch.setattr("blockel.tables.lines.MEASURED_BYTES", 300)
    counted = measure_rows("\n".join([*rows, ""]).encode(), ",")
    assert counted.tolist() == [len(row) for row in csv.reader(rows)]


@pytest.mark.parametrize("odd", [None, "007", "-3", "+3", "3.0", "1e3", "", "NA", "3:", "/3"])
def test_whole_numbers_read_as_they_do_through_their_text(monkeypatch, odd):
    numbers = [0, 9, 10, 99, 100, 1234567, 12345678, 999999999999, *range(40)]
    cells = [*map(str, numbers), *([] if odd is None else [odd])]
    text = "id,y\n" + "".join(f"{cell},{k}\n" for k, cell in enumerate(cells))
    quick = read(text, missing={"y": 3}, ids="id")
    monkeypatch.setattr("blockel.tables.columns._plain_whole_numbers", lambda _: None)
    pd.testing.assert_frame_equal(quick, read(text, missing={"y": 3}, ids="id"))
    assert quick["id"][: len(numbers)].astype("int64").tolist() == numbers
