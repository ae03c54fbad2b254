"""Data files with columns that hold no measurements."""

import re

import pytest

import numeric_solvers
from numeric_solvers.data import read_dataset
from numeric_solvers.errors import DataError


def read(tmp_path, text, *arguments):
    (tmp_path / "data.txt").write_text(text)
    return numeric_solvers.read_dataset(tmp_path / "data.txt", *arguments)


@pytest.mark.parametrize(
    ("text", "ignore", "left"),
    [
        ('name,y,a\n"Lee, A",1,2\nBo,3,4\nCy,5,6', (), 1),
        ("y;a;day;who;note\n1;2;01.02.2024;x1;\n3;4;02.02.2024;x2;ok\n5;6;03.02.2024;7;ok", (), 3),
        ("2024-01-01 12:30,1,2\n2024-01-02 12:30,3,4\n2024-01-03 12:30,5,6", (), 1),
        ("id,y,a\n17,1,2\n12,3,4\n40,5,6", (), 1),
        (",y,a\nLee,1,2\nBo,3,4\nCy,5,6", (), 1),
        ("y,zip,a\n1,123,2\n3,,4\n5,9 b,6", ["ZIP"], 1),
        ("9,1,2\n9,3,4\n9,5,6", ["1"], 1),
        ("1 qid:7 1:2\n3 qid:7 1:4\n5 qid:8 1:6", (), 1),
        ("doc1 1 qid:7 1:2\ndoc2 3 qid:7 1:4\ndoc3 5 qid:8 1:6", (), 2),
        ("qid:7 1 1:2\nqid:7 3 1:4\nqid:8 5 1:6", (), 1),
    ],
)
def test_such_columns_are_left_out_and_named(tmp_path, text, ignore, left):
    data = read(tmp_path, text, None, ignore)
    assert (data.target.tolist(), data.features.tolist()) == ([1, 3, 5], [[2], [4], [6]])
    assert len(data.ignored) == left


@pytest.mark.parametrize(
    ("text", "target", "cause"),
    [
        ("y,a,b\n1,2,3%\n3,4,5%", None, 'found "3%"'),
        ("y,a,b\n1,2,3\n3,4,x\n5,6,7", None, 'found "x" (column 3'),
        ("n,y,a\nLee,1,2\nBo,3,4", "n", "holds text"),
        ("1 7 1:2 2:3\n3 7 1:4 2:5", None, "a query number or an identifier"),
    ],
)
def test_what_may_be_a_measurement_is_never_left_out(tmp_path, text, target, cause):
    with pytest.raises(numeric_solvers.DataError, match=re.escape(cause)):
        read(tmp_path, text, target)


def test_the_command_says_which_column_is_the_target(cli, tmp_path):
    (tmp_path / "d.csv").write_text("name,y,a,b\nLee,1,2,1\nBo,3,4,1\nCy,5,7,1")
    out = cli("solve", "least-squares", "--data", "d.csv", "--ignore", "b")[1]
    assert 'the target is column 2 ("y"); left out: column 1 ("name"), column 4 ("b")' in out


def test_an_empty_column_is_left_out_and_a_row_of_totals_is_refused(tmp_path):
    path = tmp_path / "sheet.csv"
    path.write_text("note,y,a\n,1,2\n,3,4\n,5,7\n")
    assert read_dataset(path).features.tolist() == [[2], [4], [7]]
    path.write_text("name,y,a\nAnn,1,2\nBob,3,4\nTotal,4,6\n")
    with pytest.raises(DataError, match=r"line 4: .Total. marks a row"):
        read_dataset(path)
