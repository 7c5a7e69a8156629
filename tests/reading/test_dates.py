from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import lifegen as lg
from tables import read

INF = np.inf
INSTALLED = [date(2023, 1, 5), date(2023, 2, 27), date(2023, 3, 14)]
FAILED = [date(2024, 2, 11), None, date(2023, 12, 24)]
AGES = lg.Sample([402, 489, 285], [402, INF, 285])


def table(form, header="Installed;Failed", running=""):
    rows = zip(INSTALLED, FAILED, strict=True)
    return header + "".join(f"\n{a:{form}};{format(b, form) if b else running}" for a, b in rows)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%m/%d/%y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%d %b %Y",
        "%Y%m%d",
        "%Y-%m-%dT00:00:00Z",
        "%m/%d/%Y 12:00 AM",
    ],
)
def test_spellings(form):
    assert read(table(form), as_of="2024-06-30") == AGES


@pytest.mark.parametrize(
    ("header", "running"),
    [
        ("Ship date;Return date", "-"),
        ("InServiceDate;FailureDate", "running"),
        ("Start;End", ""),
        ("Start time;Failure time", "N/A"),
    ],
)
def test_names(header, running):
    assert read(table("%F", header, running), as_of=date(2024, 6, 30)) == AGES


def test_a_last_date_takes_the_place_of_as_of():
    assert read(table("%F", "Installed;Failed;Last seen", ";2024-06-30")) == AGES
    text = "start,end,status\n2023-01-05,2024-02-11,F\n"
    text += "2023-02-27,2024-06-30,S\n2023-03-14,2023-12-24,F"
    assert read(text) == AGES
    assert read(text, unit="weeks").lower.tolist() == [402 / 7, 489 / 7, 285 / 7]


def test_dates_that_have_lost_their_format():
    sample = read("Installed,Failed\n44931,45333\n44984,\n44999,45284", as_of="2024-06-30")
    assert sample == AGES
    assert "read 44931 as a spreadsheet's date, 2023-01-05" in sample.source


def test_a_cutoff_from_dates():
    text = "Shipped,Returned\n2024-01-01,2024-01-11\n2024-01-21,2024-01-25\n"
    expected = lg.Sample([10, 4], [10, 4], cutoff=[30, 10])
    assert read(text, cutoff=date(2024, 1, 31)) == expected
    assert "if only failures are listed" in read(text, as_of="2024-01-31").source
    assert (
        read("Shipped,Days\n2024-01-01,10\n2024-01-21,4\n", time="Days", cutoff="2024-01-31")
        == expected
    )
    dated = text.replace("\n", ",2024-01-31\n").replace("2024-01-31", "Cutoff date", 1)
    assert read(dated) == expected
    with pytest.raises(lg.DataError, match=r"line 3: '2024-01-25' .*is after cutoff"):
        read(text, cutoff="2024-01-24")
    with pytest.raises(lg.DataError, match=r"line 4: this unit survived.*as_of in its place"):
        read(text + "2024-01-22,\n", cutoff="2024-01-31")


def test_frames_own_dates():
    columns = {"installed": INSTALLED, "failed": FAILED}
    stamps = pd.DataFrame(columns).apply(pd.to_datetime)
    zoned = stamps.apply(lambda column: column.dt.tz_localize("Europe/Berlin"))
    for frame in (columns, pl.DataFrame(columns), stamps, zoned, stamps.set_index("installed")):
        for as_of in (
            np.datetime64("2024-06-30"),
            pd.Timestamp(2024, 6, 30),
            datetime(2024, 6, 30),
        ):
            assert lg.read(frame, as_of=as_of) == AGES


def test_times_of_day_and_zones_count():
    text = "start,failed\n2024-03-30 12:00+01:00,2024-03-31 13:00+02:00\n"
    text += "2024-04-01 6:00 am,2024-04-01 6:00 pm"
    assert read(text, as_of="2024-04-01", unit="h").lower.tolist() == [24, 12]


def test_dates_of_inspection_and_entry():
    text = "built,lower,upper,entry\n2024-01-01,2024-01-11,2024-01-21,2024-01-03\n"
    text += "2024-01-05,2024-01-10,,2024-01-03"
    assert read(text, installed="built") == lg.Sample([10, 5], [20, INF], entry=[2, -INF])


def test_an_unknown_order_gets_a_question():
    text = "Installed,Failed\n01/02/2023,03/04/2023\n"
    with pytest.raises(lg.DataError, match=r"line 2: '01/02/2023'.*--dates dmy.*--dates mdy"):
        read(text)
    assert [read(text, dates=order).lower[0] for order in ("dmy", "mdy")] == [61, 61]
    assert [
        read(text + "01/03/2023,", dates=o, as_of="05/06/2023").lower[1] for o in ("dmy", "mdy")
    ] == [96, 123]


@pytest.mark.parametrize(
    ("rows", "as_of", "message"),
    [
        ("2023-01-05,2023-02-01\n2023-01-06,", None, "line 3: .*--as-of"),
        ("2023-01-05,2023-01-01", None, "line 2: .*is before the date in column 'Installed'"),
        ("2023-01-05,2023-02-01", "2023-01-31", "line 2: .*is after as_of"),
        ("2023-01-05,2023-01-09\n2023-03-01,", "2023-01-31", "line 3: .*is after as_of"),
        ("2023-01-05,2023-01-09\n,2023-02-01", None, "line 3: '' in column 'Installed'"),
        (
            "2023-01-05,2023-01-09\n2023-01-05,2023-01-19\n2023-01-05,2023-02-30",
            None,
            "line 4: '2023-02-30' .*is no date",
        ),
        ("2023-01-05,9999-12-31", None, "placeholder"),
        ("13/01/2023,01/14/2023", None, "no date in the order of the others"),
        ("2023-01-05,2023-11-02\n13/01/2023,25/03/2023", None, "swapped day and month"),
        (
            "2023-01-05,2023-01-09",
            "01/02/2024",
            "as_of is '01/02/2024', which has its day and month",
        ),
        ("2023-01-05,2023-01-09", "soon", "as_of is 'soon', which is no date"),
    ],
)
def test_refusals(rows, as_of, message):
    with pytest.raises(lg.DataError, match=message):
        read(f"Installed,Failed\n{rows}\n", as_of=as_of)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("%F", "Installed;Removed"), "--failed-on Removed"),
        (table("%F", "Installed;Foo"), "--failed-on Foo"),
        (table("%F", "Foo;Failed"), "among 'Foo', 'Failed'.*--installed"),
        ("time\n5\n", "--installed"),
        ("Installed,Failed,Status\n2023-01-05,2023-02-01,S\n", "line 2: .*contradicts"),
    ],
)
def test_a_date_of_unknown_meaning_gets_a_question(text, message):
    with pytest.raises(lg.DataError, match=message):
        read(text, as_of="2024-06-30")
