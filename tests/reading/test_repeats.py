"""Tables in which a unit has several rows, and tables of lives in which a label repeats."""

import io
import random

import numpy as np
import pandas as pd
import pytest

import lifegen as lg
from tables import read

pytestmark = pytest.mark.filterwarnings("error::lifegen.DataWarning")


def histories(rng, name):
    rows = []
    for unit in range(rng.randint(3, 9)):
        end = rng.randint(300, 500)
        repairs = sorted(rng.sample(range(1, end), rng.randint(not unit, 3)))
        rows += [*((100 + unit, age, "F") for age in repairs), (100 + unit, end, "S")]
    return pd.DataFrame(rows, columns=[name, "Hours", "Status"])


def readings(rng, name):
    ages = sorted(rng.sample(range(1, 999), rng.randint(2, 6)))
    rows = [(f"u{u}", t, t * rng.random()) for u in range(rng.randint(2, 6)) for t in ages]
    return pd.DataFrame(rows, columns=[name, "Hours", rng.choice(["Wear", "Depth (mm)"])])


@pytest.mark.parametrize("name", ["Unit", "Serial number", "id", "Engine", "System ID"])
@pytest.mark.parametrize(("make", "looks"), [(histories, "repair"), (readings, "degradation")])
def test_other_kinds_of_table_are_refused_in_any_order(make, looks, name):
    for seed in range(10):
        table = make(random.Random(seed), name)
        for rows in (table, table.sort_values("Hours"), table.sample(frac=1, random_state=seed)):
            with pytest.raises(lg.DataError, match=f"'{name}' .* looks like (a )?{looks}"):
                lg.read(rows)
        assert lg.read(table, ignore=[name, "others"]).n == len(table)


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Hours\nA,100\nA,250\nB,80\nB,90\n",
        "Unit,Hours,Status\nA,100,OK\nA,200,Fail\nB,100,OK\nB,200,OK\n",
        "id,start,stop,event\n1,0,5,1\n1,5,9,0\n2,0,7,1\n",
        "Serial,Days,Status,Cost\nA,1,F,50\nA,3,F,80\nA,7,S,0\nB,2,F,50\nB,4,F,80\nB,6,S,0\n",
        "Serial,Days,Status,Count\nA,1,F,2\nA,7,S,1\nB,2,F,1\nB,6,S,1\n",
        "start,stop,event\n0,5,1\n5,9,1\n9,12,0\n",
        "Serial,Installed,Failed\nA,2024-01-01,2024-02-01\nA,2024-01-01,2024-05-01\n"
        "B,2024-01-09,2024-02-01\nB,2024-01-09,2024-03-01\n",
    ],
)
def test_other_histories(text):
    with pytest.raises(lg.DataError, match=r"line 3: .*repair history"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Serial,Hours\nA,100\nB,250\nA,80\nC,90\n",
        "Machine,Hours\nA,100\nA,250\nB,80\nB,90\n",
        "Bearing,Cycles,Status\n6204,10,F\n6204,30,S\n6205,15,F\n6205,30,S\n",
        "Specimen,Hours,Status\n1,100,F\n2,300,S\n1,150,F\n2,400,F\n",
        "Unit,Hours\n" + "".join(f"{u},{t}{len(u)}\n" for u in ("Crude", "FCC") for t in range(6)),
        "System,Days\nA,80\nB,100\nA,220\nB,350\n",
        "Lok,Hours,Status\nx,5,F\nx,9,S\ny,9,S\nz,3,F\nz,8,S\n",
    ],
)
def test_a_repeat_with_no_clear_sign_is_warned_of(text):
    with pytest.warns(lg.DataWarning, match="stands in several rows"):
        assert "as separate units" in read(text).source


@pytest.mark.parametrize(
    "text",
    [
        "Temp,Unit,Hours\n125,1,10\n125,2,20\n85,1,50\n85,2,40\n",
        "Temp,Unit,Hours,Status\n125,1,10,F\n125,2,20,F\n85,1,50,S\n85,2,50,S\n",
        "serial,entry,years,failed,volts\nA,0,5,0,1\nB,0,3,0,1\nD,3,9,1,2\nE,5,8,1,2\n",
        "Unit,Hours\nhrs,10\nhrs,20\nhrs,50\nhrs,40\n",
        "Unit,Time\nh,10\nh,20\nh,50\nh,40\n",
        "Device,Hours\nA,30\nA,20\nB,50\nB,40\n",
        "Lot,Hours,Status\nA,5,F\nA,9,S\nB,6,F\nB,9,S\n",
        "Serial,Hours\nA,10\n,20\n,50\nB,40\n",
        "Unit,Hours,Status,Qty\nA,5,F,1\nA,9,S,30\nB,6,F,1\nB,9,S,30\n",
        "Unit,Installed,Failed\nA,2024-01-01,2024-02-01\nA,2024-02-01,2024-05-01\n"
        "B,2024-01-09,2024-02-01\nB,2024-02-02,2024-03-01\n",
    ],
)
def test_lives_whose_labels_repeat(text):
    assert len(read(text)) == 4


def in_steps(volts):
    lives, steps = [62, 88, 104, 126, 163, 204, 222], [(0, 100), (100, 200), (200, 999)]
    rows = [
        (i, a, min(t, b), int(t <= b), volts(i, step))
        for i, t in enumerate(lives)
        for step, (a, b) in enumerate(steps)
        if t > a
    ]
    return pd.DataFrame(rows, columns=["id", "start", "stop", "event", "volts"]), lives


@pytest.mark.parametrize("order", [["id", "start"], ["start", "stop"]])
@pytest.mark.parametrize("dropped", [[], ["id"]])
def test_a_stress_may_not_change_within_a_unit(order, dropped):
    table = in_steps(lambda unit, step: 10 * (step + 1))[0].sort_values(order).drop(columns=dropped)
    uses = [lambda: lg.fit("gamma", table), lambda: lg.read_groups(table, "volts")]
    if dropped:  # only with an id can a regression follow a unit through its steps
        uses.append(lambda: lg.regress("gamma", table, "log(volts)"))
    for use in uses:
        with pytest.raises(lg.DataError, match=r"'volts' changes within a unit.*step-stress"):
            use()
    table, lives = in_steps(lambda unit, step: 10 + 10 * (unit % 2))
    split = lg.regress("gamma", table.sort_values(order).drop(columns=dropped), "log(volts)")
    whole = {"time": lives, "volts": [10 + 10 * (unit % 2) for unit in range(7)]}
    assert split.loglik == pytest.approx(lg.regress("gamma", whole, "log(volts)").loglik)
    assert "some units have several rows" in str(split)


def test_a_long_history_is_judged_by_its_first_rows():
    rows = "".join(f"{u},{t},{'FFS'[t - 1]}\n" for u in range(5000) for t in (1, 2, 3))
    with pytest.raises(lg.DataError, match="repair history"):
        lg.read(io.StringIO(f"Engine,Years,Status\n{rows}"))


def test_steps_are_seen_in_grouped_rows_and_past_an_ignored_label():
    text = (
        "start,stop,event,volts,count\n0,80,1,10,1\n0,100,0,10,9\n100,150,1,20,2\n100,200,0,20,7\n"
    )
    for table, options in (
        (io.StringIO(text), {}),
        (in_steps(lambda unit, step: step + 1)[0], {"ignore": "id"}),
    ):
        with pytest.raises(lg.DataError, match="step-stress"):
            lg.regress("weibull", table, "log(volts)", **options)


def test_late_entries_in_whole_years_are_not_taken_for_steps():
    for seed in range(200):
        rng = random.Random(seed)
        entry = [0] * 13 + [rng.randint(1, 5) for _ in range(rng.randint(2, 3))]
        rows = [(a, a + rng.randint(1, 9), rng.random() < 0.6, rng.choice([1, 2])) for a in entry]
        table = pd.DataFrame(rng.sample(rows, len(rows)), columns=["entry", "years", "failed", "v"])
        assert len(lg.read(table)) == len(rows)


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Tested,Failed\n168,100,2\n500,90,3\n1000,80,5\n",
        "Hours,Sample size,Failures\n168,77,0\n500,77,2\n1000,77,3\n",
    ],
)
def test_pass_fail_rows_that_may_be_readouts_are_warned_of(text):
    with pytest.warns(lg.DataWarning, match="those of one test"):
        assert read(text) == read(text, tested=2)


@pytest.mark.parametrize(("shift", "words"), [(0.05, "starts again"), (-0.05, "overlaps")])
def test_steps_that_all_miss_each_other_are_refused(shift, words):
    table = in_steps(lambda unit, step: 10 * (step + 1))[0]
    table["start"] = table["start"] + shift * (table["start"] > 0)
    with pytest.raises(lg.DataError, match=words):
        lg.regress("gamma", table, "log(volts)")


def test_steps_that_look_like_separate_lives_are_not_passed_in_silence():
    table = in_steps(lambda unit, step: 10 * (step + 1))[0]
    days = {
        k: pd.Timestamp("2024-01-01") + pd.to_timedelta(table[k], "D") for k in ("start", "stop")
    }
    lengths = table.assign(hours=table["stop"] - table["start"]).drop(columns=["start", "stop"])
    for each in (table.assign(**days), table.assign(start=0), lengths):
        with pytest.warns(lg.DataWarning, match="If they are steps of one unit"):
            lg.regress("exponential", each, "log(volts)")
    once = table.assign(id=np.where(table["start"] == 0, table["id"].astype(str), ""))
    with pytest.raises(lg.DataError, match="the unit of every row"):
        lg.regress("gamma", once, "log(volts)")


@pytest.mark.parametrize("options", [{}, {"id": "id"}])
def test_start_stop_rows_beside_a_history_are_joined(options):
    table, lives = in_steps(lambda unit, step: 10 * (step + 1))
    changes = sorted(set(table["start"]))[1:]
    steps = lg.Steps(changes, {"volts": sorted(set(table["volts"]))})
    fit = lg.regress("exponential", table.drop(columns="volts"), "log(volts)", steps, **options)
    assert fit.sample.n == len(lives)
    assert fit.loglik == pytest.approx(lg.regress("exponential", table, "log(volts)").loglik)
