"""Each column is used, known to be harmless, warned of or refused."""

import io
import json
import random
import re
import string
import warnings

import pandas as pd
import pytest

import lifegen as lg
from support import REFERENCE
from tables import read, units, units_of

pytestmark = pytest.mark.filterwarnings("error::lifegen.DataWarning")


@pytest.mark.parametrize(
    "case", json.loads((REFERENCE / "layouts.json").read_text()), ids=lambda case: case["name"]
)
def test_layouts_of_other_tools(case):
    if case["rows"] is None:
        with pytest.raises(lg.DataError, match=case["may_ask"]):
            read(case["text"])
    else:
        assert units_of(read(case["text"], **case["options"])) == units(case["rows"])


def beside(name, cells):
    table = {"Hours": [52, 19, 33, 16], "Status": list("FFSF"), name: cells}
    return pd.DataFrame(table).to_csv(index=False)


PLAIN = read(beside("Notes", list("abcd")))


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        *((name, [107, 103, 150, 101]) for name in ("Serial No", "S/N", "ID", "Unit #", "Obs")),
        *((name, [1, 4, 1, 4]) for name in ("Lot", "Rig no", "Batch number", "Subset ID")),
        *((name, [85, 125.5, 85, 1]) for name in ("DegreesC", "Temp", "Foo (kV)", "Dwell (min)")),
        ("Comment", ["oil", "12", "", "rig 2"]),
        ("Test date", ["2024-01-05"] * 4),
        ("T (°C)", [85, 85, 125, 125]),
        ("P/N", [4711, 4711, 4712, 4712]),
        ("Maker", list("abab")),
        ("Result", ["Fail", "Fail", "Pass", "Fail"]),
    ],
)
def test_a_harmless_column_is_listed(name, cells):
    sample = read(beside(name, cells))
    assert (sample, f"ignored {name!r}" in sample.source) == (PLAIN, True)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        *((name, [30, 25, 90, 40]) for name in ("Foo", "No. in lot", "Group members")),
        ("Current age", [3, 2, 5, 4]),
        ("Foo", [1, 2, 2, 1]),
        ("Power loss", [1, 2, 2, 1]),
        ("Length of service", [120, 340, 410, 90]),
        ("Group", [1, 1, 40, 2]),
        ("Foo", [1, 2, 3, 4]),
        ("Foo", [0.5, 0.25, 3.5, 1]),
        ("Foo", ["0-5", "5-9", "0-5", "0-5"]),
        ("Sample", [3.168, 4.063, 4.453, 0.5]),
        ("Observations", [30, 25, 90, 40]),
        ("Commissioned", ["2024-01-05"] * 4),
        ("Verdict", ["failed", "censored", "censored", "failed"]),
    ],
)
def test_any_other_is_warned_of(name, cells):
    with pytest.warns(lg.DataWarning, match=f"{re.escape(name)}.*--entry.*--ignore") as caught:
        sample = read(beside(name, cells))
    assert (sample, len(caught), caught[0].filename.endswith("tables.py")) == (PLAIN, 1, True)
    assert f"what to make of {name!r}" in sample.source
    assert read(beside(name, cells), ignore=name) == read(beside(name, cells), ignore="others")


def test_words_are_warned_of_where_no_column_says_what_failed():
    with pytest.warns(lg.DataWarning, match="'Befund'"):
        read("Hours,Befund\n5,Riss\n7,Bruch\n9,heil\n8,Leck\n")
    with pytest.warns(lg.DataWarning, match="'Label'"):
        read("Hours,Label\n5,1\n7,0\n9,1\n")
    with pytest.warns(lg.DataWarning, match="'Befund'"):
        read("start,stop,Befund\n0,5,kaputt\n2,9,heil\n")


@pytest.mark.parametrize("name", ["week", "survival_months", "follow-up (days)", "rfstime"])
def test_an_age_is_not_taken_for_the_life(name):
    text = f"age,event,{name}\n34,1,3\n51,0,30\n"
    with pytest.raises(
        lg.DataError, match=f"'age' and column '{re.escape(name)}'|'{name[:6]}.* and"
    ):
        read(text)
    assert read(text, time=name, ignore="age").lower.tolist() == [3, 30]
    with pytest.warns(lg.DataWarning):
        assert read("age,event,year\n34,1,2019\n51,0,2020\n").lower.tolist() == [34, 51]


def test_a_stress_may_be_the_life_if_the_times_were_a_guess():
    for text in (
        "Strength (MPa),Foo,Censored\n510,2.5,0\n620,1.5,1\n",
        "age,Soak hours\n34,5\n51,9\n",
    ):
        with pytest.warns(lg.DataWarning, match=r"Strength|Soak"):
            read(text)


def test_a_weight_may_be_a_mass():
    assert read(beside("weight", [1, 1, 40, 2])).n == 44
    with pytest.raises(lg.DataError, match="'weight' could count a row's units, or weigh"):
        read(beside("weight", [71.5, 64, 88.2, 59]))
    with pytest.warns(lg.DataWarning, match="'weight' was taken as the number"):
        assert read(beside("weight", [3.5, 2.5, 4, 3])).n == 13
    with pytest.warns(lg.DataWarning, match="'weight' was taken as the number"):
        assert read(beside("weight", [25, 31, 400, 22])).n == 478
    assert read(beside("weight", [71.5, 64, 88.5, 59]), count="weight").n == 283
    with pytest.warns(lg.DataWarning, match="'number' was taken as the number"):
        read("id,time,number\na,5,1\nb,7,3\n")


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (
            "Lower,Upper,Event,Trun_Lower,Trun_Upper,Trun_Event\n101,101,exact,0,0,exact\n"
            "110,111,interval,100,100,left\n91,91,left,92,92,right\n105,105,exact,90,112,interval\n",
            [(101, 101, 1), (110, 111, 1, 100), (0, 91, 1, None, 92), (105, 105, 1, 90, 112)],
        ),
        ("Hours,Left truncation time\n5,1\n7,2\n", [(5, 5, 1, 1), (7, 7, 1, 2)]),
        ("Days,Right-truncated at\n5,9\n7,8\n", [(5, 5, 1, None, 9), (7, 7, 1, None, 8)]),
        ("Hours,TruncTime,TruncType\n5,,None\n7,2,Left\n", [(5, 5, 1), (7, 7, 1, 2)]),
        ("Age,No. tested,No. failed\n5,10,0\n9,10,3\n", [(5, None, 10), (0, 9, 3), (9, None, 7)]),
        ("Age,n,failures\n5,10,2\n9,12,12\n", [(0, 5, 2), (5, None, 8), (0, 9, 12)]),
        ("Age,Tested,Passed,Failed\n5,9,7,2\n9,8,0,8\n", [(0, 5, 2), (5, None, 7), (0, 9, 8)]),
        ("Age,Tested,Failed\n5,4,1\n5,9,0\n", [(0, 5, 1), (5, None, 12)]),
        (
            "Age,Tested,Defective\n5,4,1\n9,9,2\n",
            [(0, 5, 1), (5, None, 3), (0, 9, 2), (9, None, 7)],
        ),
        ("Age,Tested,Passed\n5,4,3\n9,9,7\n", [(0, 5, 1), (5, None, 3), (0, 9, 2), (9, None, 7)]),
        ("Age,Passed,Failed\n5,3,1\n9,7,2\n", [(0, 5, 1), (5, None, 3), (0, 9, 2), (9, None, 7)]),
        ("hours,status,Freq (n)\n5,F,12\n7,S,40\n", [(5, 5, 12), (7, None, 40)]),
        ("Hours,Event\n5,Suspend\n7,Fail\n", [(5, None, 1), (7, 7, 1)]),
        ("load,cycles,fracture\n300,5,False\n400,7,True\n", [(5, None, 1), (7, 7, 1)]),
        (
            "\tMiles\tMode\t\tEvent\n\t5\tM1\t\tFailure\n\t7\tCensored\tCensored\n",
            [(5, 5, 1), (7, None, 1)],
        ),
    ],
)
def test_layouts(text, rows):
    assert units_of(read(text)) == units(rows)


@pytest.mark.parametrize("header", ["Standzeit,A,B,C\n", ""])
def test_known_names_in_a_row_of_data_do_not_make_it_the_header(header):
    assert read(f"{header}5,low,high,x\n7,low,low,x\n", ignore=[2, 3, 4]).lower.tolist() == [5, 7]


@pytest.mark.parametrize("name", ["Thousands of Hours", "Hours (x1000)", "Kilohours"])
def test_a_multiple_in_the_header_is_part_of_the_unit(name):
    assert read(f"{name}\n2.4\n").lower.tolist() == [2.4]
    assert read(f"{name}\n2.4\n", unit="days").lower.tolist() == [100]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,TruncTime,TruncCode\n5,1,1\n7,9,2\n", "line 2: '1' .* no kind of truncation"),
        ("Hours,TruncTime,TruncCode\n5,1,Left\n7,,Left\n", "line 3: .* is no age"),
        ("Hours,Foo,Truncation\n5,1.5,Left\n7,9.5,Right\n", "'Truncation' tells of truncation"),
        ("Age,Tested,Failed\n5,10,2\n9,8,3\n12,5,1\n", "those of one test.*--tested Tested"),
        ("Temp,Age,Tested,Failed\n1,5,10,2\n1,9,8,3\n2,5,10,4\n2,9,6,1\n", "those of one test"),
        ("Hours,Failures,Qty\n5,1,1\n7,2,2\n9,0,10\n", "--count Qty.*--tested Qty"),
        ("Age,Tested,Foo\n5,10,2\n9,12,3\n", r"\(--failures\)"),
        ("Age,Tested,Failed (%)\n5,50,2\n9,50,4\n", "running totals or shares"),
        ("Hours,Failures (cumulative),Removals\n4,1,0\n9,4,6\n", "running totals or shares"),
        ("Age,Tested,Failed\n5,1,1\n9,8,0\n", "--count Tested.*--tested Tested"),
        ("Age,Tested,Failed\n5,10,2\n9,7,8\n", "line 3: '8' .* the number tested"),
        ("Hours\tEvent\t\tCount\n" + "4\tF\t3\n" * 250 + "5\t\t\t2\n", "line 252: .*tabs"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(lg.DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("DegreesC,Foo,Bar,Status\n80,3,1.5,F\n", "--time"),
        ("Month,Foo,Bar,July,August\nJune,200,7,2,4\nJuly,250,9,,4\n", "--shipped"),
        ("time,status\n5,1\n7,2\n", "--failure-code"),
        ("time,status\n5,F\n7,Weiter\n", "--failure-code"),
    ],
)
def test_a_hint_gives_no_value_that_is_a_guess(text, option):
    with pytest.raises(lg.DataError, match=rf"\({option}\)") as caught:
        read(text)
    assert not re.search(r"--(time|shipped|failure-code|censor-code) ", str(caught.value))


FATES = [("status", "F", "S"), ("event", 1, 0), ("censored", False, True), ("runout", "", "x")]
FATES += [("failed", "yes", "no"), ("Failure mode", "seal", ""), ("State", "Failed", "Right")]


def valid_table(rng):
    size = rng.choice([2, 3, 4, 6, 12, 40])
    draw = rng.choice([lambda: rng.randint(2, 12), lambda: round(rng.uniform(2, 900), 1)])
    times = [draw() for _ in range(size)]
    times = rng.choice([times, sorted(times), list(range(1, size + 1))])
    name, yes, no = rng.choice(FATES)
    fates = rng.sample([yes, no, *rng.choices([yes, no], k=size - 2)], size)
    table = {rng.choice(["time", "Hours", "age", "stop", "Cycles to failure"]): times, name: fates}
    if rng.random() < 0.6:
        counts = rng.choice([[1], [1, 2], [1, 1, 40], [25, 60, 300], [2, 3, 4]])
        table[rng.choice(["count", "Qty", "n"])] = rng.choices(counts, k=size)
    if rng.random() < 0.5:
        start = rng.choice([lambda t: 0.5, lambda t: t // 2, lambda t: rng.choice([0, t / 4])])
        table["start" if "stop" in table else "entry"] = list(map(start, times))
    roles = list(table)
    others = {
        "Serial": [f"A{i}" for i in range(size)],
        "Temp (C)": rng.choices([85, 125], k=size),
        "Lot": rng.choices([1, 2], k=size),
        "Notes": rng.choices(["", "oil"], k=size),
    }
    columns = [*table.items(), *rng.sample(list(others.items()), rng.randrange(3))]
    return pd.DataFrame(dict(rng.sample(columns, len(columns)))), roles


@pytest.mark.parametrize("as_text", [True, False])
@pytest.mark.parametrize(
    "seeds",
    [range(250), pytest.param(range(250, 2000), marks=pytest.mark.slow)],
    ids=["few", "many"],
)
@pytest.mark.wide
def test_an_unknown_name_never_gives_another_sample_silently(seeds, as_text):
    def sample_of(frame):
        with warnings.catch_warnings(action="error", category=lg.DataWarning):
            try:
                return lg.read(io.StringIO(frame.to_csv(index=False)) if as_text else frame)
            except (lg.DataError, lg.DataWarning):
                return None

    tried = 0
    for seed in seeds:
        rng = random.Random(seed)
        frame, roles = valid_table(rng)
        if (right := sample_of(frame)) is None:
            continue
        tried += 1
        for role in roles:
            parts = [
                "".join(rng.choices(string.ascii_lowercase, k=rng.randint(4, 8))) for _ in "ab"
            ]
            name = rng.choice([parts[0], parts[0].title(), " ".join(parts), "_".join(parts)])
            found = sample_of(frame.rename(columns={role: name}))
            assert found is None or units_of(found) == units_of(right), (seed, role, found.source)
    assert tried > 0.8 * len(seeds)
