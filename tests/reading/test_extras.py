import io

import numpy as np
import pytest

import lifegen as lg
from lifegen.reading import read_groups_with, read_with

INF = np.inf


def read(text, names, **options):
    return read_with(io.StringIO(text), names, **options)


def test_asked_columns_follow_the_rows_and_take_no_other_role():
    sample, columns = read(
        "Hours;Temp (C);N;Maker\n5;80,5;1;a\n7+;90;2;b\n", ["temp", "n", "maker"]
    )
    assert sample == lg.Sample([5, 7], [5, INF])
    assert {name: cells.tolist() for name, cells in columns.items()} == {
        "temp": [80.5, 90],
        "n": [1, 2],
        "maker": ["a", "b"],
    }
    assert sample.place(1) == "In input, line 3"


def test_a_row_that_splits_repeats_its_cells():
    sample, columns = read("time,removals,volts\n1,2,9\n3,0,5\n", ["volts"])
    assert (sample.lower.tolist(), columns["volts"].tolist()) == ([1, 3, 1], [9, 5, 9])
    groups = read_groups_with(io.StringIO("time,lot,v\n1,a,7\n2,b,8\n3,a,9\n"), "lot", ["v"])
    assert groups["a"].columns["v"].tolist() == [7, 9]


@pytest.mark.parametrize(
    "text",
    [
        "time,why\n1,seal\n2,\n3,gear\n",
        "time,why\n1,seal\n2,Censored\n3,gear\n",
        "time,status,why\n1,F,seal\n2,S,-\n3,F,gear\n",
        "time,why\n1,seal\n2+,\n3,gear\n",
    ],
)
def test_modes_are_empty_for_survivors(text):
    sample, columns = read(text, ["why"], mode="why")
    assert sample == lg.Sample([1, 2, 3], [1, INF, 3])
    assert columns["why"].tolist() == ["seal", "", "gear"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,v\n1,5\n2,\n", {}, "line 3: '' in column 'v' is not a number"),
        ("time,v\n1,5\n2,hot\n3,6\n", {}, "line 3: 'hot' in column 'v'"),
        ("time,v\n1,a\n2,\n", {}, "line 3: column 'v' is empty"),
        ("time,w\n1,5\n", {}, "'v'.*Give one of 'time', 'w'"),
        ("time,status,v\n1,F,\n", {"mode": "v"}, "line 2: this unit failed"),
    ],
)
def test_a_bad_cell_is_named(text, options, message):
    with pytest.raises(lg.DataError, match=message):
        read(text, ["v"], **options)
