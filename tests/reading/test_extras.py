import io

import numpy as np
import pytest

import lifegen as lg
from lifegen.reading import read_with, survey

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


def test_stresses_with_units_and_labels_with_digits():
    _, columns = read("time,temp,lot\n5,170 °C,1A\n7,190°C,2B\n", ["temp", "lot"])
    assert (columns["temp"].tolist(), columns["lot"].tolist()) == ([170, 190], ["1A", "2B"])
    with pytest.raises(lg.DataError, match="line 3: '900 V' in column 'v' is not in 'kV'"):
        read("time,v\n5,2 kV\n7,900 V\n", ["v"])


def test_each_stress_has_its_own_inspections():
    sample, columns = read("time,failures,removals,v\n5,1,0,8\n9,2,0,8\n5,3,0,4\n7,4,1,4\n", ["v"])
    rows = zip(columns["v"], sample.lower, sample.upper, sample.count, strict=True)
    assert sorted(rows) == [
        (4, -INF, 5, 3),
        (4, 5, 7, 4),
        (4, 7, INF, 1),
        (8, -INF, 5, 1),
        (8, 5, 9, 2),
    ]
    assert sample.scheme is None


def test_a_row_that_splits_repeats_its_cells():
    sample, columns = read("time,removals,volts\n1,2,9\n3,0,5\n", ["volts"])
    assert (sample.lower.tolist(), columns["volts"].tolist()) == ([1, 3, 1], [9, 5, 9])
    groups = survey(io.StringIO("time,lot,v\n1,a,7\n2,b,8\n3,a,9\n"), ["v"], "never", "lot", {})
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
