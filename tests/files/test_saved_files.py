"""Scenarios, certificates and data as people save them."""

import bz2
import gzip
import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import CERTIFICATES, ROOT, shipped

import pepcert
from numeric_solvers import DataError, read_dataset
from pepcert.files.text import atomic

SCENARIO = (ROOT / "scenarios" / "nc-spdhg.toml").read_text()
CERTIFICATE = (CERTIFICATES / "nc-spdhg.json").read_text()
CSV = "0.5,-1.25,0\n1.5,0.01,3\n-2,0,0.125\n"
LIBSVM = "0.5 1:-1.25\n1.5 1:0.01 2:3\n-2 2:0.125\n"
TABLE = [[0.5, -1.25, 0], [1.5, 0.01, 3], [-2, 0, 0.125]]

SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "stray spaces": lambda text: text.replace("\n", "  \n ").encode(),
    "no-break spaces": lambda text: text.replace("\n", "\u00a0\n").encode(),
    "typographic minus": lambda text: re.sub(r"-(?=\d)", "\u2212", text).encode(),
}


def saved(folder, content):
    path = folder / "file"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def table(path, target=None):
    data = read_dataset(path, target)
    return np.column_stack([data.target, sparse.csr_array(data.features).toarray()]).tolist()


@pytest.mark.parametrize("save", SAVINGS.values(), ids=SAVINGS)
def test_every_kind_of_file_survives_being_saved(tmp_path, save):
    assert pepcert.load_scenario(saved(tmp_path, save(SCENARIO))) == pepcert.load_scenario(
        "nc-spdhg"
    )
    assert pepcert.check(saved(tmp_path, save(CERTIFICATE))).valid
    assert table(saved(tmp_path, save(CSV))) == table(saved(tmp_path, save(LIBSVM))) == TABLE


@pytest.mark.parametrize(
    "text",
    [
        SCENARIO.upper(),
        SCENARIO.replace("-0.07", "-7e-2"),
        SCENARIO.replace("-0.07", '" -7/100 "').replace("blocks = 2", 'blocks = "2"'),
        SCENARIO.replace("blocks = 2", "blocks = 2.0"),
        re.sub(r'"(.*)"', "\u201c\\1\u201d", SCENARIO),
        ("# caf\xe9\n" + SCENARIO).encode("cp1252"),
    ],
)
def test_a_scenario_can_be_spelled_in_other_ways(tmp_path, text):
    assert pepcert.load_scenario(saved(tmp_path, text)) == pepcert.load_scenario("nc-spdhg")


def test_numbers_are_read_exactly(tmp_path):
    path = saved(tmp_path, SCENARIO.replace("0.75", "0.75000000000000000001"))
    assert str(pepcert.load_scenario(path)["alpha"]) == "75000000000000000001/100000000000000000000"


@pytest.mark.parametrize("path", sorted(CERTIFICATES.glob("*.json")), ids=lambda path: path.stem)
def test_a_certificate_survives_sorted_keys(tmp_path, path):
    assert pepcert.check(
        saved(tmp_path, json.dumps(json.loads(path.read_text()), sort_keys=True))
    ).valid


def test_a_certificate_can_be_spelled_in_other_ways(tmp_path):
    certificate = shipped("nc-spdhg")
    certificate["Claim"] = {"VERDICT": " Certified", "Decrease": 1e-2}
    del certificate["claim"]
    certificate["scenario"]["algorithm"] = "NC-SPDHG"
    assert str(pepcert.check(saved(tmp_path, json.dumps(certificate))).result.decrease) == "1/100"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CERTIFICATE.replace('"format": 1', '"format": 1, "claim": {}'), '"claim" is given twice'),
        (CERTIFICATE.replace('"format": 1', '"format": 1, "Claim": {}'), '"claim" is given twice'),
        (CERTIFICATE.replace('"format": 1', '"format": 99'), "upgrade it"),
        (
            CERTIFICATE.replace('"decrease": "', '"decrease": "x', 1),
            "claim.decrease: expected a number",
        ),
        ("[]", "expected a certificate"),
        (" \n", "line 1: the file is empty"),
    ],
)
def test_a_damaged_certificate_names_its_fault(tmp_path, text, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.check(saved(tmp_path, text))


@pytest.mark.parametrize(
    "content",
    [
        "y,a,b\n" + CSV,
        "Measurements of 2024\n\ny,a,b\n" + CSV,
        '"Run 7, second try",,\ny,"a, in cm",b\n' + CSV + ",,\n",
        ("sep=;\ny;gr\xf6\xdfe;b\n" + CSV.replace(",", ";").replace(".", ",")).encode("cp1252"),
        CSV.replace(",", "\t"),
        CSV.replace(",", "   "),
        CSV.replace(",", " , ").replace("0.01", "1E-2"),
        re.sub(r"[-\d.]+", lambda number: f'"{number[0].replace(".", ",")}"', CSV),
        CSV.replace("\n", ",\n"),
        "# a comment\n" + CSV,
        ",y,a,b\n" + "".join(f"{k},{row}\n" for k, row in enumerate(CSV.split())),
        # gzip stores the time, and parallel workers must agree on the tests' names.
        pytest.param(gzip.compress(CSV.encode()), id="gzipped CSV"),
        "# a comment\n" + LIBSVM.replace("\n", " # why\n").replace(" 1:", "\t1: "),
        LIBSVM.replace(" 1:", " 0:").replace(" 2:", " 1:"),
        LIBSVM.replace("1:0.01 2:3", "qid:4 2:3 1:1e-2"),
        pytest.param(gzip.compress(LIBSVM.encode()), id="gzipped LIBSVM"),
        pytest.param(bz2.compress(LIBSVM.encode()), id="bzipped LIBSVM"),
    ],
)
def test_data_gives_the_same_table_however_it_is_laid_out(tmp_path, content):
    assert table(saved(tmp_path, content)) == TABLE


@pytest.mark.parametrize("target", ["Price", " price", "2"])
def test_the_target_is_chosen_by_name_or_number(tmp_path, target):
    assert read_dataset(saved(tmp_path, "a,Price,b\n" + CSV), target).target.tolist() == [
        -1.25,
        0.01,
        0,
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CSV.replace("0.01", "NaN"), 'line 2: expected a finite number, found "NaN"'),
        (CSV.replace("0.5", "nan", 1), "line 1: expected a finite number"),
        (CSV.replace("0.5", "#N/A", 1), "line 1: expected a finite number"),
        (CSV.replace("-1.25", "l.25"), "line 1: expected a finite number"),
        ("a,b,7\n" + CSV, 'line 1: "a" stands beside numbers'),
        ("y,a,b,c\n" + CSV.replace("\n", ",\n"), 'line 1: .* no row has a value under "c"'),
        ("y,a\n" + CSV, "line 1: the header has 2 names for 3 columns$"),
        (CSV.replace("0.01", ""), "line 2: expected a finite number, found an empty cell"),
        (CSV.replace(",3", ""), "line 2: expected 3 values"),
        ("\n\n" + CSV + "1,2,3,4\n", "line 6: expected 3 values"),
        (CSV + "Total,1,2\n", 'line 4: "Total" marks a row'),
        (CSV.replace("0.01", "1e999999999"), "line 2: .* is beyond the limit"),
        (CSV.replace("0.01", "1_0"), "line 2: expected a finite number"),
        ("", "line 1: the file has no data"),
        ("y,a,b\n", "line 1: the file has no row of numbers"),
        ("1\n2\n", "at least one feature"),
        ("0,1,2\n" + CSV, "line 1: .* may be a header"),
        ("1\t1,234\n2\t5,678\n", "line 1: .* may separate thousands"),
        ("1;1.234\n2;5,5\n", "may separate thousands"),
        (LIBSVM.replace("2:3", "2:nan"), "line 2: expected a finite number"),
        (LIBSVM.replace("2:3", "1:3"), "line 2: an index is given twice"),
        (LIBSVM.replace("2:3", "3"), "line 2: expected index:value"),
        pytest.param(gzip.compress(CSV.encode())[:20], "cannot be read", id="cut gzip"),
        (b"PK\x03\x04", "a workbook"),
    ],
)
def test_doubtful_data_names_its_line_and_cause(tmp_path, content, cause):
    with pytest.raises(DataError, match=cause):
        read_dataset(saved(tmp_path, content))


def test_a_null_in_a_certificate_is_called_no_value():
    certificate = json.loads(CERTIFICATE)
    certificate["claim"]["decrease"] = None
    with pytest.raises(pepcert.InputError, match="decrease: expected a number, found no value"):
        pepcert.check(certificate)


def test_an_unknown_target_lists_the_columns(tmp_path):
    with pytest.raises(DataError, match='"y", "a", "b", or a number from 1 to 3'):
        read_dataset(saved(tmp_path, "y,a,b\n" + CSV), "price")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = saved(tmp_path, "old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


PIECES = st.sampled_from(
    [
        *"[]{}\"',;:=.#\\-+e/ \t\n\r\x000123456789",
        "1e400",
        "nan",
        "\u2212",
        "\\u0000",
        "\\ud800",
        "1979-05-27",
    ]
)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), PIECES.map(str.encode) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize(
    ("text", "read", "refusal"),
    [
        (SCENARIO, pepcert.load_scenario, pepcert.InputError),
        (CERTIFICATE, pepcert.check, pepcert.InputError),
        ("Title\ny,a,b\n" + CSV, table, DataError),
        ("y;a;b\n" + CSV.replace(",", ";").replace(".", ","), table, DataError),
        (LIBSVM, lambda path: read_dataset(path).target, DataError),
    ],
    ids=["scenario", "certificate", "csv", "semicolons", "libsvm"],
)
@given(edits=EDITS)
def test_a_garbled_file_is_read_or_refused_in_one_line(tmp_path, text, read, refusal, edits):
    data = text.encode()
    for share, cut, piece in edits:
        place = int(share * len(data))
        data = data[:place] + piece + data[place + cut :]
    try:
        result = read(saved(tmp_path, data))
    except refusal as error:
        assert str(error).startswith(str(tmp_path))
        assert str(error).isprintable()
    else:
        assert refusal is not DataError or np.isfinite(result).all()
