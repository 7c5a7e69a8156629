"""Tables as people type them."""

import json

import numpy as np
import pytest

import lifegen as lg
from support import REFERENCE
from tables import read

# These are about the sample; test_accounts.py says which columns are warned of.
pytestmark = pytest.mark.filterwarnings("ignore::lifegen.DataWarning")
INF = np.inf
SIX = [(16, 16, 1), (19, 19, 1), (33, INF, 1), (38, 38, 1), (52, 52, 1), (61, INF, 1)]
THREE = [(16, 16, 1), (19, 19, 1), (52, 52, 1)]


def rows(sample):
    return sorted(
        zip(sample.lower.tolist(), sample.upper.tolist(), sample.count.tolist(), strict=True)
    )


def six(header, failed, survived, separator="\n"):
    """`failed` and `survived` are patterns for a row, given its time and its number."""
    units = zip(
        [52, 19, 33, 16, 61, 38], [failed, failed, survived, failed, survived, failed], strict=True
    )
    return header + separator.join(row.format(t, i=i) for i, (t, row) in enumerate(units, 1)) + "\n"


@pytest.mark.parametrize(
    "case", json.loads((REFERENCE / "typed_tables.json").read_text()), ids=lambda case: case["name"]
)
def test_reference_tables(case):
    fit = lg.fit("weibull", read(case["text"], **case["options"]))
    assert fit.params == pytest.approx(case["params"], rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "Suspension times (h);Failure times (h)\n33;52\n61;19\n;16\n;38\n",
        "Failed,Suspended\n52,33\n19,61\n16\n38\n",
        "Failure hours,Run-out hours\n52,33\n19,61\n16,\n38,\n",
        six("Unit,Time to failure,Censoring time\n", "u{i},{},", "u{i},,{}"),
        six("Cycles,Runout\n", "{},", ",{}"),
        six("Cycles,Run-out?\n", "{},no", "{},yes"),
        six("Cycles,Runout\n", "{},", "{},x"),
        six("Cycles,Remarks\n", "{},", "{},run-out"),
        six("Hours,Failed\n", "{},X", "{},"),
        six("Hours,P/F\n", "{},F", "{},P"),
        six("Hours,Befund\n", "{},NOK", "{},OK"),
        six("Hours,Cause of failure\n", "{},wear {i}", "{},"),
        six("Hours,Mode\n", "{},left seal", "{},No failure"),
        six("Hours,Type,Failure mode\n", "{},big,seal", "{},small,none"),
        six('Hours,"Status (1=suspended, 2=failed)"\n', "{},2", "{},1"),
        six("Hours,Status\nh,0=failed\n", "{},0", "{},1"),
        six("Life,Stress,Status\nhours,MPa,\n", "{},{i}0,F", "{},5,S"),
        six("Time,Status\n[s],[-]\n", "{},F", "{},S"),
        six("Time\n", "{}h", "{} h+"),
        six("Time\n", "{}", "{} (suspended)"),
        six("Time\n", "{}F", "{}S"),
        six("Failure time\n", "{} hrs", ">{} hrs"),
        six("Time,Status\n", "{} Zyklen,F", "{} Zyklen,S"),
        six("", "{}", "{}+", " "),
        six("", "{}", "{}+", ","),
        six("Fan test\nHours\n", "{}", "{}+", "; "),
        six("Failure times\n", "{}", "{}+", " "),
        six("Lives: ", "{}", "{}+", ", "),
        "[52, 19, 16, 38, 33+, 61+]",
        six("```csv\nHours,Status\n-,-\n", "{},F", "{},S") + "```",
        "time\n\uff15\uff12\uff0e\uff10\n19\n16\n38\n33\uff0b\n61+\n",
        "Failures: 52, 19, 16, 38\nSuspensions: 33, 61\n",
        "Hours,52,19,16,38,33,61\nStatus,F,F,F,F,S,S\n",
        six("| Hours | Status |\n|---|:---:|\n", "| {} | F |", "| {} | S |"),
        six("# time status\n", "{} F", "{} S"),
        six("Time (h) Status\n", "{} F", "{} S"),
        six("Time to failure   Status\n", "{}                failed", "{}                run out"),
        six('"time" "status"\n', '"{i}" {} "F"', '"{i}" {} "S"'),
        six("time status note\n", "{} F oil on the rig", "{} S"),
        six("unit,lower,upper\n", "#{i},{0},{0}", "#{i},{},"),
        six("unit,lower,upper\n", "{i},{0},{0}", "#{i},{},"),
        six("unit,lower,upper\n", "# {i},{0},{0}", "# {i},{},"),
        six("unit,time\n", "a{i},{}", "a{i},{}+") + "Total,219\nMean,36.5\nMax,61\n",
        six("time,status\n", "{},F", "{},S") + "\nAverage,\nTotal:,6\n",
        "lot,time\na,52\na,19\nSubtotal,71\nb,16\nb,38\nb,33+\nb,61+\nSubtotal,148\nTotal,219\n",
        six(
            "Hours,Status,Oven,Temp (C),Rig no,Frequency (Hz),Weight (kg)\n",
            "{},F,2,5,1,10,2.5",
            "{},S,1,7,3,20,3",
        ),
        six("Serial,Hours,Status,Foo,Ratio\n", "S{i},{},F,2,#DIV/0!", "S{i},{},S,3,1"),
        six("Cycles,Status,Runout (mm)\n", "{},F,0.02", "{},S,0.01"),
        six("time,censoring time,status\n", "{},99,F", "{0},{0},S"),
        six("Date,Hours,Status\n", "2024-01-0{i},{},F", "2024-01-0{i},{},S"),
    ],
)
def test_many_layouts_of_one_sample(text):
    assert rows(read(text)) == SIX


@pytest.mark.parametrize(
    "text",
    [
        "Failures\n52\n19\n16\n",
        "Failure load (kN)\n52\n19\n16\n",
        "Serial No,Hours,Comment\n1007,52,oil on the suspension arm\n1003,19,\n1150,16,ok\n",
        "Hours,Oven,Side,Sex\n52,1,left,F\n19,2,right,F\n16,1,left,F\n",
        "Hours,Failure mode\n52,Seal\n19,Total\n16,Seal\n",
        "Grade,Hours\nAverage,52\nGood,19\nAverage,16\n",
        "Time,log time,Mileage,Cycle time (s)\n52,3.9,1200,2.5\n19,2.9,500,2\n16,2.7,410,2\n",
        "Hours,Operator,Lot\n52,RO,C\n19,NG,C\n16,RO,C\n",
        "Hours,Notes\n52,no cracks on the flange\n19,removed after failure\n16,\n",
        "Level,Hours\nMin,19\nMax,16\nMax,52\n",
        "Failure hours\n52\n19\n16\n",
        "Time survived\n52\n19\n16\n",
        "Hours,Status,Failure mode,Vcc\n52,F,1,5\n19,F,3,12\n16,F,1,5\n",
        "inst,time,event,age,ph.ecog\n3,52,1,74,1\n3,19,1,68,2\n5,16,1,57,1\n",
        "Hours,Repair hours\n52,1.5\n19,2\n16,4\n",
        "time,status\n52,F\n# 40,F\n19,F\n# oven at 170, 3 units\n16,F\n",
    ],
)
def test_labels_remarks_and_stresses_are_not_in_the_way(text):
    assert rows(read(text)) == THREE


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Failure time,Survivors\n5,2\n7,3\n", [(5, 5, 1), (5, INF, 2), (7, 7, 1), (7, INF, 3)]),
        ("Censored time,Status\n5,F\n7,S\n", [(5, 5, 1), (7, INF, 1)]),
        ("Censored times\n5\n7\n", [(5, INF, 1), (7, INF, 1)]),
        (
            "Failure times,Qty,Suspension times,Qty\n5,2,9,30\n7,1,,\n",
            [(5, 5, 2), (7, 7, 1), (9, INF, 30)],
        ),
        ("Hours,No. failed,No. suspended\n5,2,0\n9,1,4\n", [(-INF, 5, 2), (5, 9, 1), (9, INF, 4)]),
        (
            "Week,Failures,Suspensions\n1,2,0\n2,1,0\n3,0,4\n",
            [(-INF, 1, 2), (1, 2, 1), (3, INF, 4)],
        ),
        (
            "Hours,Failures\n<10,2\n10-20,3\n20 to 50,1\n>50,9\n",
            [(-INF, 10, 2), (10, 20, 3), (20, 50, 1), (50, INF, 9)],
        ),
        ("lower upper\n 5\n3 7\n4 \n6\n", [(-INF, 5, 1), (3, 7, 1), (4, INF, 1), (6, INF, 1)]),
        (
            "lower  upper\n           5\n    3      7\n    4\n",
            [(-INF, 5, 1), (3, 7, 1), (4, INF, 1)],
        ),
        ("unit lower upper\na  5\nb 3 7\n 4 8\n", [(-INF, 5, 1), (3, 7, 1), (4, 8, 1)]),
        ("time\n90 min\n2 h\n1 d\n", [(90, 90, 1), (120, 120, 1), (1440, 1440, 1)]),
        (
            "Hours\n3\n90 min\n2:15\n1 days 01:30:00\n2h 30m\n",
            [(t, t, 1) for t in (1.5, 2.25, 2.5, 3, 25.5)],
        ),
        ("time,unit\n36,h\n2,days\n", [(36, 36, 1), (48, 48, 1)]),
        ("Start (h),End (days)\n12,1\n", [(12, 24, 1)]),
        ("Time (mm:ss)\n52:30\n1:00:30\n", [(52.5, 52.5, 1), (60.5, 60.5, 1)]),
        (
            "Cycles\n1.5k\n2x10^3\n10⁴+\n800\n",
            [(800, 800, 1), (1500, 1500, 1), (2000, 2000, 1), (1e4, INF, 1)],
        ),
    ],
)
def test_other_samples(text, expected):
    assert rows(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            six("Hours,Notes\n", "{},crack {i}", "{},test stopped"),
            "line 4: 'test stopped' in column 'Notes'",
            {"status": "Notes", "censor_code": "test stopped", "failure_code": "others"},
        ),
        (
            six("Hours,Status\n", "{},", "{},S"),
            "line 2: column 'Status' is empty",
            {"failure_code": ""},
        ),
        (
            six("Hours,Failure mode\n", "{},{i}", "{},0"),
            "line 4: '0' in column",
            {"censor_code": 0},
        ),
        (
            six("Hours,Failure mode\n", "{},A", "{},C"),
            "line 4: 'C' in column",
            {"censor_code": "C"},
        ),
        (
            six("Hours,Finding\n", "{},crack {i}", "{},"),
            "'Finding' could be a status",
            {"mode": "Finding"},
        ),
        (
            six("Hours\n", "{}", "{}*"),
            r"line 4: '33\*' .* may mark a survivor",
            {"censor_code": "*"},
        ),
        (
            six("Hours\n", "{}", "{} s"),
            "line 4: '33 s' .* may mark a survivor",
            {"censor_code": "s"},
        ),
        (
            six("Hours,Status,Foo\n", "{},F,1", "{},S,4"),
            "'Foo' could hold the number",
            {"ignore": "Foo"},
        ),
        (
            six("unit,lower,upper\n", "{i},{0},{0}", "# {i},{},"),
            "line 4: '# 3' could label",
            {"comment": ""},
        ),
        ("52, 19, 16,\n38, 33+, 61+\n", "--layout list", {"layout": "list"}),
        (
            "Hours,Hours B\n52,33\n19,61\n16,\n38,\n",
            "'Hours B' could hold more times",
            {"failure_times": 1, "censored_times": 2},
        ),
        (
            "ID,Failure time,Censor time\na,52,33\nb,19,61\nc,16,\nd,38,\n",
            "line 2: .* both hold a time",
            {"censored_times": "Censor time"},
        ),
    ],
)
def test_a_question_names_the_option_that_settles_it(text, message, options):
    with pytest.raises(lg.DataError, match=message):
        read(text)
    assert rows(read(text, **options)) == SIX


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,Status,Lot size\n5,F,100\n7,S,400\n", "'Lot size' could hold the number"),
        ("Hours,Censored times\n5,9\n7,9\n", "could hold survivors' times"),
        ("Failure time,Censoring time\n5,9\n12,9\n", "both hold a time"),
        ("Failures,Suspensions\n3,0\n2,4\n", "could hold times or counts"),
        ("Failure times,Censored times,Qty\n5,9,2\n7,,1\n", "one list or of both"),
        ("Hours,Failure mode\n5,seal\n7,did not crack\n", "line 3: .*failure or a survivor"),
        ("Hours,Failure mode\n5,seal\n7,censored\n8,\n", "line 4: '' .*failure or a survivor"),
        ("lower,upper\n1,2\n#N/A\n", "line 3: '#N/A' .*error"),
        ("lower,upper\n1,2\n3,#VALUE!\n", "line 3: '#VALUE!' in column 'upper'"),
        ("time,status\n5,F\n7,F\nTotal,20\n", "line 4: .*no unit is missing"),
        ("time,status\nh,F\n7,F\n", "line 2: 'h'"),
        ("Date,Time,Hours\n2024-01-01,14:30,52\n2024-01-02,09:10,19\n", "times of day"),
        ("Start,End\n08:00,17:30\n09:00,11:00\n", "times of day"),
        ('upper unit lower\n9 a 5\n "# 2" 7\n', "line 3: '# 2' could label"),
        ("time\n5 km\n7 h\n", "cannot be turned into"),
        ("time\n5:30\n1:07:10\n", "hours and minutes, or minutes and seconds"),
        ("time\n5 apples\n7 pears\n", "line 2: '5 apples'"),
        ("time\n5 stopped\n7 stopped\n", "may mark a survivor"),
        ("time,qty\n5,1.5\n", "line 2: .*whether these are weights"),
        ("Hours,Motor\n5,burnt\n7,fine\n9,burnt\n", "'Motor' could be a status"),
        ("Hours,Status,No.\n5,F,1\n7,F,1\n9,S,40\n", "'No.' could hold the number"),
        ("Failure time,Time on test (no failure)\n5,9\n7,12\n", "could hold more times"),
        ("No,Failures,Suspensions\n1,1,3\n2,2,5\n3,4,4\n", "no column is known"),
        ("a  lower upper\nx 3 7\ny 1 2\nz  5\n", "line 4: has 2 of 3 fields"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(lg.DataError, match=message):
        read(text)


def test_fractional_weights():
    for name, options in (("weight", {}), ("count", {}), ("share", {"count": "share"})):
        sample = read(f"time;{name}\n5;0,5\n7+;2,25\n", **options)
        assert sample == lg.Sample([5, 7], [5, INF], [0.5, 2.25])
        assert "weighted the rows" in sample.source
    with pytest.raises(lg.DataError, match=r"line 3: .*not a whole number"):
        read("time,failures,removals\n5,1,2\n7,0.5,1\n")


def test_cutoffs():
    sample = read("Hours,Entry (h),Cutoff (h)\n5,1,9\n7+,,\n8,2,1 d\n")
    assert sample == lg.Sample([5, 7, 8], [5, INF, 8], entry=[1, -INF, 2], cutoff=[9, INF, 24])
    assert read("lower,upper,seen\n1,2,3\n", cutoff="seen") == lg.Sample([1], [2], cutoff=[3])
    for text, message in (
        ("time,cutoff\n5,9\n7,6\n", "line 3: the cutoff 6 is before the failure at 7"),
        ("time,cutoff\n5,9\n7+,9\n", "line 3: this unit survived.*--ignore cutoff"),
        ("time,removals,cutoff\n5,0,9\n7,2,9\n", "line 3: this unit survived"),
        ("time,entry,cutoff\n5,5,5\n", "line 2: entry 5 is not before the cutoff"),
    ):
        with pytest.raises(lg.DataError, match=message):
            read(text)


def test_a_count_is_noticed_far_down():
    with pytest.warns(lg.DataWarning, match="'Foo'"):
        read("time,status,Foo\n" + "5,F,1\n" * 2500 + "9,S,400\n")


def test_what_was_assumed_is_in_the_source():
    sample = read("Time,Remarks\nh,\n90 min,\n2:30,run-out\n4,\nTotal,\n")
    for note in (
        "line 2 as the units",
        "summary in line 6",
        "'Remarks' as failures",
        "'2:30' as 2.5 hours",
        "also from minutes",
    ):
        assert note in sample.source
    assert rows(read("Hours\n36\n", unit="days")) == [(1.5, 1.5, 1)]
    assert read("Failures,Suspensions\n5,9\n7,\n").place(2) == "In input, line 2"
