"""Nevada charts, made from units whose lives are known."""

import calendar
import contextlib
import io
import random
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from scipy import optimize, stats

import lifegen as lg
from tables import read, units, units_of

pytestmark = pytest.mark.filterwarnings("error::lifegen.DataWarning")


def month(i):
    return date(2023 + i // 12, i % 12 + 1, 1)


PERIODS = {
    "name": lambda i: f"{month(i):%B}",
    "short": lambda i: f"{month(i):%b-%y}",
    "long": lambda i: f"{month(i):%B %Y}",
    "iso": lambda i: f"{month(i):%Y-%m}",
    "slashed": lambda i: f"{month(i):%m/%Y}",
    "first day": month,
    "american": lambda i: f"{month(i).month}/1/{month(i).year}",
    "last day": lambda i: month(i).replace(
        day=calendar.monthrange(month(i).year, month(i).month)[1]
    ),
    "weeks": lambda i: date(2024, 1, 1) + timedelta(weeks=i),
    "quarters": lambda i: f"Q{i % 4 + 1} {2020 + i // 4}",
    "bare quarters": lambda i: f"Q{i % 4 + 1}",
    "iso weeks": lambda i: f"{date(2023, 11, 6) + timedelta(weeks=i):%G-W%V}",
    "short year": lambda i: f"{month(i):%m/%y}",
    "years": lambda i: 2000 + i,
    "numbered": lambda i: f"Month {i + 1}",
}


def chart(rng, label):
    """The rows with their header, and the units that they stand for."""
    size, first, lag = rng.choice([2, 3, 6, 14]), rng.randrange(12), rng.choice([0, 1])
    width, corner = size + rng.choice([0, 0, 2]), rng.choice([None, None, 0, "-"])
    rows, expected = [], []
    for i in range(size):
        lives = np.ceil([rng.weibullvariate(30, 1.2) for _ in range(rng.randint(200, 400))])
        returns = [int((lives == age).sum()) for age in range(1, width - i + 1)]
        rows.append([label(first + i), len(lives), *[corner] * i, *returns])
        expected += [(t - 1, t, 1) if t <= width - i else (width - i, None, 1) for t in lives]
    names = rng.choice([("Month", "Shipments"), ("Ship date", "Qty"), ("Period", "Units sold")])
    table = [[*names, *(label(first + lag + j) for j in range(width))], *rows]
    if rng.random() < 0.3:
        totals = (sum(cell for cell in row[2:] if type(cell) is int) for row in rows)
        table = [[*row, total] for row, total in zip(table, ["Total", *totals], strict=True)]
    return table, units(expected)


def as_text(table):
    return io.StringIO(pd.DataFrame(table, dtype=object).to_csv(index=False, header=False))


def as_workbook(table):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [["Warranty returns"], [], *table]:
        book.active.append(row)
    book.save(saved)
    return io.BytesIO(saved.getvalue())


def as_frame(table):
    return pd.DataFrame(table[1:], columns=table[0]).set_index(table[0][0])


@pytest.mark.parametrize("form", [as_text, as_workbook, as_frame])
@pytest.mark.parametrize("periods", PERIODS)
@pytest.mark.wide
def test_a_chart_gives_its_units(periods, form):
    for seed in range(8):
        table, expected = chart(random.Random(f"{periods} {seed}"), PERIODS[periods])
        assert units_of(lg.read(form(table))) == expected, (seed, table[:3])


CHART = "Month,Shipped,Jul,Aug,Sep\nJun,200,2,4,6\nJul,250,,4,3\nAug,300,,,3\n"
RETURNS = [(0, 1, 9), (1, 2, 7), (2, 3, 6)]
SURVIVORS = [(3, None, 188), (2, None, 243), (1, None, 297)]


@pytest.mark.parametrize(
    "text",
    [
        "Ship,Month1,Month2,Month3\n200,2,4,6\n250,*,4,3\n300,*,*,3\n",
        "Built,Sold,1,2,3\n2024-06,200,2,4,6\n2024-07,250,4,3,\n2024-08,300,3,,\n",
        "Shipped,Month,Jul,Aug,Sep,Oct\n300,Aug,,,3,\n250,Jul,,4,3,\n200,Jun,2,4,6,\n",
        CHART + "Oct,400,,,\nTotal,1150,2,8,12\n",
        CHART.replace("Shipped", "Stück"),
        "2024-09,2024-08,2024-07,Sold,Month\n6,4,2,200,2024-06\n3,4,,250,2024-07\n3,,,300,2024-08\n",
        "Month,Jul,Aug,Sep,All,Shipped\nJun,2,4,6,12,200\nJul,,4,3,7,250\nAug,,,3,3,300\n",
        ",,Returns\n" + CHART.replace("Month", ""),
    ],
)
def test_other_forms(text):
    assert units_of(read(text)) == units(RETURNS + SURVIVORS)


@pytest.mark.parametrize(
    ("text", "ages", "doubt"),
    [
        ("Month,Shipped,2,3,4\n1,100,3,5,8\n3,110,,,2\n", [1, 3], None),
        ("Month,Shipped,Month 1,Month 2,Month 3\nJan,100,3,5,8\nMar,110,,,2\n", [1, 3], None),
        ("Ship,M1,M2\n100,3,5\n110,,2\n120,1,1\n130,,2\n", [1, 2], None),
        ("Month,Sold,3 MIS,6 MIS\n2023-01,100,3,5\n2023-04,110,2,\n", [3, 6], None),
        ("Month,Sold,3,6\n2023-01,100,3,5\n2023-04,110,2,\n", [3, 6], None),
        ("Lot,Shipped,Feb,Mar,Apr\nA,100,3,5,8\nC,120,,,4\n", [1, 3], "first number"),
        ("Month,Sold,1,2,3\n2023-10,90,3,5,8\n2023-11,90,2,,\n2023-12,90,,,\n", [1, 2, 3], "empty"),
    ],
)
def test_shipments_that_are_not_on_the_columns_scale(text, ages, doubt):
    with pytest.warns(lg.DataWarning, match=doubt) if doubt else contextlib.nullcontext():
        sample = read(text)
    assert sample.lower[sample.upper == np.inf].tolist() == ages


def test_options_and_assumptions():
    exact = [(upper, upper, count) for _, upper, count in RETURNS]
    assert units_of(read(CHART, returns="exact")) == units(exact + SURVIVORS)
    assert read(CHART, unit="years").lower.max() == 0.25
    assert read(CHART.replace("200", '"1,200"')).n == 1750
    assert "1 empty cell as no returns" in read(CHART.replace("2,4,6", "2,,6")).source
    assert units_of(read(CHART + "Sep,400,,,\n"))[0, np.inf, 0, np.inf] == 400
    band = "Month,Sold,Feb,Mar,Apr,May\nJan,50,1,2,,\nFeb,60,,1,0,\nMar,70,,,3,1\nApr,80,,,,2\n"
    with pytest.warns(lg.DataWarning, match="after 2 periods"):
        assert read(band).lower.max() == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHART.replace("250,,", "250,1,").replace("300,,", "300,1,"), "line 4: .*before the ship"),
        (CHART.replace("200", "10"), "line 2: '10' .*less than the row's returns"),
        (CHART.replace("2,4,6", "2,4.5,6"), "line 2: '4.5' .*whole number"),
        (CHART.replace("250", ""), "line 3: .*no number of units"),
        (CHART.replace("Sep", "Oct"), "do not follow each other evenly"),
        ("Month,Sold,2024-07,2024-08\n2024-03,50,1,2\n", "line 2: .*not on record"),
        (CHART.replace("Aug,300", "Aug*,300"), "line 4: .*is no period"),
        ("Cumulative returns\n" + CHART, "running totals"),
        ("Month,Sold,Aug,Jul\nJun,90,4,2\nJul,90,4,\n", "evenly"),
        ("Month,Jul,Aug\nJun,2,4\nJul,,4\n", "numbers shipped"),
        ("Sold,1,2,3\n200,2,,6\n250,4,3,\n300,3,,\n", "line 2: .*Write 0"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(lg.DataError, match=message):
        read(text)


def test_groups_and_terms():
    rows = [line.split(",") for line in CHART.splitlines()]
    a = pl.DataFrame(rows[1:], rows[0], orient="row").with_columns(model=pl.lit("a"))
    both = pl.concat([a, a.with_columns(model=pl.lit("b"), Shipped=pl.lit("900"))])
    groups = lg.read_groups(both, "model")
    assert (groups["a"], groups["b"].n) == (read(CHART), 2700)
    fit = lg.regress("weibull", both, "model", shape_terms={"shape": "model"})
    assert fit.loglik == pytest.approx(sum(lg.fit("weibull", s).loglik for s in groups.values()))


def test_a_chart_leads_on_to_a_forecast(cli, tmp_path):
    def misfit(logs):
        life = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        total = sum(n * np.log(life.cdf(b) - life.cdf(a)) for a, b, n in RETURNS)
        return -total - sum(n * life.logsf(age) for age, _, n in SURVIVORS)

    best = optimize.minimize(misfit, [0, 4], method="Nelder-Mead", options={"xatol": 1e-9}).x
    life = stats.weibull_min(np.exp(best[0]), scale=np.exp(best[1]))
    expected = sum(n * (1 - life.sf(age + 1) / life.sf(age)) for age, _, n in SURVIVORS)
    found = lg.forecast(lg.fit("weibull", io.StringIO(CHART)), 1)
    assert (found.at_risk, found.expected) == (728, pytest.approx(expected, rel=1e-5))
    (tmp_path / "chart.csv").write_text(CHART)
    status, out, _ = cli(
        "forecast", "weibull", tmp_path / "chart.csv", "--period", 1, "--returns", "exact"
    )
    assert (status, "728 running units" in out, out.count("end of their period")) == (0, True, 1)
