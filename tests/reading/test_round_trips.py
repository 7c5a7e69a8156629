"""A random sample, written in any layout and form and with any quirks, comes back or is refused."""

import csv
import io
import random
import warnings
from collections import Counter
from datetime import date, timedelta

import openpyxl
import pandas as pd
import polars as pl
import pytest

import lifegen as lg

INF = float("inf")
AS_OF = date(2024, 6, 30)
TIMES = ["time", "Hours", "Life (h)", "Cycles to failure", "Standzeit"]
STATUSES = [
    ("Status", "F", "S"),
    ("Result", "Fail", "Pass"),
    ("Runout", 0, 1),
    ("Runout", None, "x"),
    ("Failed", True, False),
    ("Remarks", "broke", "run-out"),
    ("Remarks", None, "Runout"),
    ("Notes", "cracked at the weld", "test stopped"),
    ("Failure mode", "Seal", "Censored"),
    ("Failure mode", "Seal", None),
    ("Code", 1, 0),
    ("Befund", "Riss", "heil"),
]


def lives(rng):
    """Times and whether they are failures. Each kind occurs, and 1.234 could be 1,234."""
    draw = rng.choice(
        [
            lambda: rng.randrange(2, 3000),
            lambda: rng.randrange(1001, 9999) / 1000,
            lambda: rng.randrange(5, 20000) / 4,
            lambda: 50 * rng.weibullvariate(1, 2),
        ]
    )
    fates = [True, False, *(rng.random() < 0.6 for _ in range(rng.randrange(2, 9)))]
    return [(draw(), failed) for failed in rng.sample(fates, len(fates))]


def units(pairs, counts=None):
    counts = counts or [1] * len(pairs)
    return [(t, t if failed else INF, n) for (t, failed), n in zip(pairs, counts, strict=True)]


def with_status(rng):
    pairs, (name, yes, no) = lives(rng), rng.choice(STATUSES)
    table = {rng.choice(TIMES): [t for t, _ in pairs], name: [yes if f else no for _, f in pairs]}
    counts = None
    if rng.random() < 0.4:
        counts = [rng.choice([1, 1, 2, 40]) for _ in pairs]
        table[rng.choice(["Qty", "Pieces", "No. of units", "Stk"])] = counts
    return table, units(pairs, counts)


def with_marks(rng):
    pairs, unit = lives(rng), rng.choice(["", " h", "hrs"])
    form = rng.choice(["{}{}+", ">{}{}", "{}{} (suspended)", "{}{}*"])
    cells = [(t if not unit else f"{t}{unit}") if f else form.format(t, unit) for t, f in pairs]
    return {"Time": cells}, units(pairs)


def with_durations(rng):
    pairs = [(rng.randrange(1, 900) / 4, failed) for _, failed in lives(rng)]
    form = rng.choice([lambda t: timedelta(hours=t), lambda t: f"{t // 1:.0f}:{t % 1 * 60:02.0f}"])
    return {"Hours": [form(t) for t, _ in pairs], "Status": ["SF"[f] for _, f in pairs]}, units(
        pairs
    )


def two_lists(rng):
    pairs = lives(rng)
    names = rng.choice(
        [
            ("Failure times", "Censored times"),
            ("Failures", "Suspensions"),
            ("Hours at failure", "Run-out (h)"),
            ("Broke at", "Still OK at"),
        ]
    )
    if rng.random() < 0.5:
        lists = [[t if f == fate else None for t, f in pairs] for fate in (True, False)]
    else:
        lists = [[t for t, f in pairs if f == fate] for fate in (True, False)]
        lists = [each + [None] * (max(map(len, lists)) - len(each)) for each in lists]
    return dict(zip(names, lists, strict=True)), units(pairs)


def intervals(rng):
    ends = [rng.choice([(t, t), (t, 2 * t), (None, t)]) if f else (t, None) for t, f in lives(rng)]
    names = rng.choice([("lower", "upper"), ("Start (h)", "End (h)"), ("From", "To")])
    table = dict(zip(names, map(list, zip(*ends, strict=True)), strict=True))
    return table, [(a or -INF, b or INF, 1) for a, b in ends]


def inspections(rng):
    times = sorted({t for t, _ in lives(rng)})
    failures, removals = ([rng.randrange(5) for _ in times[1:]] + [3] for _ in "ab")
    expected = [*zip([-INF, *times], times, failures, strict=False)]
    expected += [(t, INF, n) for t, n in zip(times, removals, strict=True)]
    names = rng.choice([("failures", "removals"), ("No. failed", "No. suspended")])
    return {"Hours": times, names[0]: failures, names[1]: removals}, expected


def dates(rng):
    pairs = [(rng.randrange(1, 900), failed) for _, failed in lives(rng)]
    ends = [AS_OF - timedelta(failed * rng.randrange(99)) for _, failed in pairs]
    form = rng.choice([None, "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y"])

    def cell(day):
        return day if form is None else f"{day:{form}}"

    starts = [cell(end - timedelta(t)) for end, (t, _) in zip(ends, pairs, strict=True)]
    failures = [cell(end) if failed else None for end, (_, failed) in zip(ends, pairs, strict=True)]
    return {"Installed": starts, "Failed": failures}, units(pairs)


def with_bystanders(rng, table):
    size, columns = len(next(iter(table.values()))), list(table.items())
    others = {
        "unit": [rng.choices(["#{}", "A{}", "# {}"], [9, 9, 1])[0].format(i) for i in range(size)],
        "No.": list(range(1, size + 1)),
        "Temp (C)": rng.choices([5, 85, 125.5], k=size),
        "Comment": rng.choices([None, "oil, dust", 'rig "B"'], k=size),
    }
    columns += rng.sample(list(others.items()), rng.randrange(3))
    return dict(rng.sample(columns, len(columns)))


def with_margins(rng, table):
    """The header and the rows, with what else stands round them."""
    rows = [list(row) for row in zip(*table.values(), strict=True)]
    header, width = list(table), len(table)
    sums = [
        sum(filter(None, cells))
        if all(type(c) in (int, float, type(None)) for c in cells)
        else None
        for cells in table.values()
    ]
    if rng.random() < 0.2:
        rows.insert(rng.randrange(1, len(rows)), rng.choice([[], header, ["# power cut"]]))
    if rng.random() < 0.2:
        rows.append(["Total", *sums[1:]])
    if rng.random() < 0.15 and "Hours" in header:
        rows.insert(0, ["h" if name == "Hours" else "-" for name in header])
    title = rng.choice([[], [], [["Fan test 3"], []], [["Line", "B"][:width]]])
    return [*title, header, *rows]


def written(cell, decimal):
    text = "" if cell is None else str(cell)
    return text.replace(".", decimal) if text.count(".") == 1 and not text[0].isalpha() else text


def as_text(rng, table):
    separator = rng.choice([",", ",", ";", "\t", "|", " ", "aligned"])
    decimal = rng.choice(".,") if separator != "," else "."
    rows = [[written(cell, decimal) for cell in row] for row in with_margins(rng, table)]
    text = io.StringIO(newline="")
    if separator == "aligned":
        side, size = rng.choice([str.ljust, str.rjust]), 2 + max(len(c) for r in rows for c in r)
        text.writelines("".join(side(cell, size) for cell in row) + "\n" for row in rows)
    else:
        csv.writer(text, delimiter=separator, lineterminator=rng.choice(["\n", "\r\n"])).writerows(
            rows
        )
    return io.BytesIO(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))


def retyped(rng, table):
    """Some numbers were entered as text, in one convention."""
    decimal, share = rng.choice(".,"), rng.choice([0, 0, 0.3])

    def entered(cell):
        is_text = isinstance(cell, str) or (type(cell) is float and rng.random() < share)
        return written(cell, decimal) if is_text else cell

    return {name: list(map(entered, cells)) for name, cells in table.items()}


def as_workbook(rng, table):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    sheet = book.active
    for row in with_margins(rng, retyped(rng, table)):
        sheet.append(row)
    line, place = rng.randrange(2, sheet.max_row), rng.randrange(1, len(table) + 1)
    quirk, cell = rng.random(), sheet.cell(line, place)
    has_more = sum(each.value is not None for each in sheet[line + 1]) > 1
    if quirk < 0.1 and cell.value is not None:
        cell.value = (
            rng.choice(["#N/A", "=1+1"]) if type(cell.value) in (int, float) else cell.value
        )
    elif quirk < 0.2:
        sheet.row_dimensions[line].hidden = True
    elif quirk < 0.3:
        old = book.create_sheet("old")
        old.append(["time"])
        old.append([1])
        old.sheet_state = "hidden"
    elif has_more and cell.value == sheet.cell(line + 1, place).value:
        sheet.merge_cells(None, line, place, line + 1, place)
    book.save(saved)
    return io.BytesIO(saved.getvalue())


def as_frame(rng, table):
    table = retyped(rng, table)
    is_uniform = all(len({type(c) for c in cells} - {type(None)}) < 2 for cells in table.values())
    kind = rng.choice([dict, pd.DataFrame, pd.DataFrame, *[pl.DataFrame] * is_uniform])
    frame = kind(table)
    if kind is pd.DataFrame and len(table) > 1 and rng.random() < 0.5:
        frame = frame.set_index(rng.choice(list(table)))
    return frame


def tally(rows):
    """A workbook keeps 16 digits."""
    found = Counter()
    for lower, upper, count in rows:
        found[f"{lower:.12g} {upper:.12g}"] += count
    return +found


@pytest.mark.parametrize("form", [as_text, as_workbook, as_frame])
@pytest.mark.parametrize(
    "layout", [with_status, with_marks, with_durations, two_lists, intervals, inspections, dates]
)
@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 150), marks=pytest.mark.slow)], ids=["few", "many"]
)
@pytest.mark.wide
def test_the_same_sample_comes_back_or_a_question(layout, form, seeds):
    refused = 0
    for seed in seeds:
        rng = random.Random(f"{layout.__name__} {form.__name__} {seed}")
        table, expected = layout(rng)
        source = form(rng, with_bystanders(rng, table))
        try:
            with warnings.catch_warnings(action="error", category=lg.DataWarning):
                sample = lg.read(source, **({"as_of": AS_OF} if layout is dates else {}))
        except (lg.DataError, lg.DataWarning):
            refused += 1
            continue
        found = zip(sample.lower, sample.upper, sample.count, strict=True)
        assert tally(found) == tally(expected), (seed, table, sample.source)
    assert refused < 0.7 * len(seeds)  # refusing everything would pass too
