"""Workbooks and frames, whose cells have types of their own."""

import io
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.worksheet.formula import ArrayFormula

import lifegen as lg

INF = np.inf


def book(rows, change=None, edits=()):
    """`change` alters the sheet, and `edits` replace text in its XML."""
    made, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        made.active.append(row)
    if change:
        change(made.active)
    made.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for old, new in edits if name.endswith("sheet1.xml") else ():
                assert old.encode() in content
                content = content.replace(old.encode(), new.encode())
            target.writestr(name, content)
    return io.BytesIO(edited.getvalue())


def column(cells):
    return [
        book([["time"], *([cell] for cell in cells)]),
        pd.DataFrame({"time": pd.Series(cells, dtype=object)}),
        {"time": cells},
    ]


def test_a_typed_number_is_never_parsed_again():
    for source in column([1.234, "2,5", 1000.125]):
        assert lg.read(source).lower.tolist() == [1.234, 2.5, 1000.125]
    for source in column([1.234, "1.150", Decimal("2.125")]):
        assert lg.read(source, decimal=",").lower.tolist() == [1.234, 1150, 2.125]
    for source in column([450, "1.150", 860]) + column(["450", "1.150"]) + column([450.5, "1.150"]):
        with pytest.raises(lg.DataError, match=r"'1\.150' .*group the thousands"):
            lg.read(source)
    for source in column([0.45, "1.150+"]):
        assert lg.read(source).lower.tolist() == [0.45, 1.15]


def test_merged_cells():
    rows = [["lower", "upper"], [1, 9], [2], [3], [4]]
    sample = lg.read(book(rows, lambda sheet: sheet.merge_cells("B2:B4")))
    assert sample == lg.Sample([1, 2, 3, 4], [9, 9, 9, INF])
    assert "1 merged cell" in sample.source
    assert lg.read(book(rows, lambda sheet: sheet.merge_cells("A3:B3"))).upper[1] == 2
    with pytest.raises(lg.DataError, match="row 2: the merged cell in column 'count'"):
        lg.read(book([["time", "count"], [1, 9], [2]], lambda sheet: sheet.merge_cells("B2:B3")))

    def merge(sheet):
        for cells in ("A1:C1", "A2:A3", "B2:C2", "A4:A5", "B4:B5", "C4:C5"):
            sheet.merge_cells(cells)

    rows = [["Life"], ["Qty", "Hours"], [None, "From", "To"], [2, 1, 5], [], [3, 5, 8]]
    assert lg.read(book(rows, merge)) == lg.Sample([1, 5], [5, 8], [2, 3])


def test_formulas():
    rows = [["lower", "upper"], [1, "=A2+1"], [2, "=A3+1"]]
    first = ("A2+1</f><v>", "A2+1</f><v>2")
    with pytest.raises(lg.DataError, match=r"row 3: .*no stored values"):
        lg.read(book(rows, edits=[first]))
    blank = ('<c r="B3">', '<c r="B3" t="str">')
    assert lg.read(book(rows, edits=[first, blank])) == lg.Sample([1, 2], [2, INF])
    with pytest.raises(lg.DataError, match=r"row 2: .*no stored values"):
        lg.read(book(rows, edits=[("<v></v>", "<v>0</v>")]))
    with pytest.raises(lg.DataError, match=r"row 3: .*no stored values"):
        lg.read(book([["lower", "upper"], [1, 2], [2, ArrayFormula("B3:B4", "=A3:A4+1")], [3]]))
    assert lg.read(book([["time", "note"], [1, "=A2"], [2]])) == lg.Sample([1, 2], [1, 2])
    summed = book([["time"], [1], [2], [4], ["=SUM(A2:A4)"]], edits=[("<v></v>", "<v>7</v>")])
    assert lg.read(summed) == lg.Sample([1, 2, 4], [1, 2, 4])


@pytest.mark.parametrize(
    "rows",
    [
        [["lower", "upper"], [1, 2], ["#N/A"]],
        [["unit", "lower", "upper"], ["a", 1, 2], ["#N/A", 30]],
    ],
)
def test_an_error_cell_is_refused(rows):
    with pytest.raises(lg.DataError, match="row 3: '#N/A'"):
        lg.read(book(rows))


def test_hidden_sheets_and_rows():
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True
        old = sheet.parent.create_sheet("old", 0)
        old.append(["time"])
        old.append([99])
        old.sheet_state = "hidden"
        sheet.parent.active = 1

    sample = lg.read(book([["Standzeit"], [5], [7]], hide))
    assert sample == lg.Sample([5, 7], [5, 7])
    assert "left hidden sheet 'old' alone; read 1 hidden row too" in sample.source
    assert lg.read(book([["Standzeit"], [5], [7]], hide), sheet="old").lower.tolist() == [99]


def test_a_workbooks_dates_and_durations():
    def clock(sheet):
        sheet["A4"].number_format = "h:mm"

    rows = [["time"], [timedelta(hours=52.5)], [time(19, 15)], [2.25]]
    assert lg.read(book(rows, clock)).lower.tolist() == [52.5, 19.25, 54]
    rows = [
        ["Installed", "Failed"],
        [date(2024, 1, 1), datetime(2024, 1, 3, 12)],
        [date(2024, 1, 2)],
    ]
    assert lg.read(book(rows), as_of="2024-01-09") == lg.Sample([2.5, 7], [2.5, INF])
    assert lg.read(book([["Hours", 5, 7, "9+"]])) == lg.Sample([5, 7, 9], [5, 7, INF])


def test_a_frames_durations():
    lives = [timedelta(hours=52.5), timedelta(seconds=1.8)]
    for source in (lives, pl.Series(lives), pd.Series(lives), np.array(lives, "m8[ns]")):
        assert lg.read(source).lower.tolist() == [52.5, 0.0005]
    assert lg.read({"days": lives}).lower[0] == 52.5 / 24


def test_a_pandas_index_is_read():
    frame = pd.DataFrame({"time": [5, 5, 7, 9], "status": list("FFFS")})
    whole = lg.read(frame)
    for index in ("status", "time", ["time", "status"]):
        assert lg.read(frame.set_index(index)) == whole
    assert lg.read(frame.set_index("status")["time"]) == whole
    assert lg.read(frame.set_index("status", drop=False)) == whole
    assert lg.read(pd.Series([5, 5, 7, 9], list("FFFS"))) == whole
    assert lg.read(frame.iloc[[3, 0]]) == lg.Sample([9, 5], [INF, 5])
    sizes = frame.groupby("time").size()
    for counted in (
        sizes,
        sizes.reset_index(),
        frame["time"].value_counts(sort=False),
        pd.Series([5, 5, 7, 9]).value_counts(sort=False),
    ):
        assert lg.read(counted) == lg.Sample([5, 7, 9], [5, 7, 9], [2, 1, 1])
    assert lg.read(frame.groupby(["time", "status"]).size()) == lg.Sample(
        [5, 7, 9], [5, 7, INF], [2, 1, 1]
    )
    with pytest.raises(lg.DataError, match="could be a status"):
        lg.read(pd.Series([1, 0, 1], pd.Index([5, 7, 9], name="time")))


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_large_labels_stay_apart(frame):
    groups = lg.read_groups(frame({"lot": [2**53, 2**53 + 1], "time": [5, 7]}), "lot")
    assert list(groups) == [str(2**53), str(2**53 + 1)]


@pytest.mark.parametrize(
    "kind",
    [list, tuple, iter, np.array, pd.Series, pl.Series, pd.Index, lambda x: np.array(x)[:, None]],
)
def test_plain_lives(kind):
    assert lg.read(kind([1, 2, 3])) == lg.Sample([1, 2, 3], [1, 2, 3])


def test_other_collections():
    marked = lg.Sample([52, 33], [52, INF])
    assert lg.fit("weibull", [52, "33+", 16]).sample.survivors == 1
    assert lg.read([{"time": 52, "failed": True}, {"time": 33, "failed": False}]) == marked
    assert lg.read([(52, "F"), (33, "S")], time=1) == marked
    assert lg.read({"failures": [52, 7], "suspensions": [33]}) == lg.Sample(
        [52, 7, 33], [52, 7, INF]
    )
    for wrong, message in (
        ([], "at least one row"),
        ([1, np.nan], r"row \(counting from 0\) 1"),
        (np.ma.array([1, 2], mask=[0, 1]), "is no time"),
        ([[1, 2], [3, 4]], "with no names"),
        ({1, 2}, "are a set"),
        (5, "are a int"),
        ([True, False], "only True and False"),
        ({"time": [1, 2], "status": ["F"]}, "of one length"),
    ):
        with pytest.raises(lg.DataError, match=message):
            lg.read(wrong)


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_a_workbooks_calendar(epoch):
    def change(sheet):
        sheet.parent.epoch = epoch or sheet.parent.epoch
        for cell in sheet["A"][1:] if sheet["A1"].value == "time" else ():
            cell.number_format = "h:mm"

    days = [59.5, 60, 60.5, 61.5]
    hours = lg.read(book([["time"], *([day] for day in days)], change)).lower
    assert hours.tolist() == [24 * day for day in days]
    start = 44931 - (1462 if epoch else 0)  # 2023-01-05
    rows = [["installed", "failed"], [start, datetime(2024, 2, 11)], [start + 53]]
    assert lg.read(book(rows, change), as_of="2024-06-30").lower.tolist() == [402, 489]


def test_a_time_zone_is_kept():
    columns = {"installed": [datetime(2024, 1, 1), datetime(2024, 2, 1)]}
    frame = pl.DataFrame(columns | {"failed": [datetime(2024, 6, 30, 20), None]})
    frame = frame.select(pl.all().dt.replace_time_zone("Asia/Tokyo"))
    assert lg.read(frame, as_of="2024-07-02", unit="hours").lower.tolist() == [4364, 3648]


def test_the_sizes_of_groups_are_counts():
    times = pl.DataFrame({"time": [5] * 30 + [7] * 25})
    assert lg.read(times.group_by("time").len().sort("time")) == lg.Sample([5, 7], [5, 7], [30, 25])
    frame = pd.DataFrame({"time": [12.0, 14, 33]})
    sizes = frame.groupby(pd.cut(frame.time, [10, 20, 30, 40]), observed=False).size()
    assert lg.read(sizes) == lg.Sample([10, 20, 30], [20, 30, 40], [2, 0, 1])
