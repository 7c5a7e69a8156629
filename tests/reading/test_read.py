import io
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import lifegen as lg

# These are about the sample; test_accounts.py says which columns are warned of.
pytestmark = pytest.mark.filterwarnings("ignore::lifegen.DataWarning")
INF = np.inf
CLEAN = lg.Sample([4.5, 1200.25, 30], [4.5, INF, 30])


def read(text, **options):
    return lg.read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


@pytest.mark.parametrize(
    "text",
    [
        "time,status\n4.5,F\n1200.25,S\n30,F",
        "Hours,State\r\n4.5, failed \r\n1200.25,SUSPENDED\r\n30,Failure\r\n\r\n",
        "Time (h)\tcensored\r4.5\t0\r1200.25\t1\r30\t0\r",
        "age_days,event\n4.5,TRUE\n1200.25,FALSE\n30,TRUE\n",
        "time,failed\n4.5,T\n1200.25,F\n30,T\n",
        "time,failed,censored\n4.5,1,0\n1200.25,0,1\n30,1.0,0\n",
        "Zeit;Zustand\n4,5;F\n1.200,25;C\n30;F\n",
        "sep=;\ntime;status\n4,5;F\n1 200,25;S\n30;F\n",
        'time,status\n4.5,F\n"1,200.25",S\n30,F\n',
        'time,status\n"4,5",F\n"1200,25",S\n30,F\n',
        "Fan test, line 3\nTemperature,170\n,,\ntime,status,\n"
        "4.5,F,\n,,\n1200.25,S,\n# resumed\ntime,status\n30,F\n",
        '"","time","status","note"\n"1",4.5,"F","two\nlines"\n'
        '"2",1200.25,"S",""\n"3",30,"F","a ""b"""\n',
        "time   status\n 4.5   F\n1200.25   S\n30 F\n",
        "4.5|F\n1200.25|S\n30|F\n",
        "time\n4.5\n1200.25+\n30\n",
        "Failure time\n4,5\n1200,25 +\n30\n",
        "time,\n4.5,\n1200.25+,\n30,\n",
        "4.5\n>1200.25\n3e1\n",
        "Start,End\n4.5,4.5\n1200.25,*\n30,30\n",
        "left,right\n4.5,4.5\n1200.25,NA\n30,30\n",
        "time,time2\n4.5,4.5\n1200.25\n30,30\n",
        "id,start,end,time,status\n1,2020-01-01,2020-01-05,4.5,F\n2,2020-01-01,2023-01-01,1200.25,S\n3,2020-01-01,2020-01-31,30,F\n",
    ],
)
def test_many_spellings_of_one_sample(text):
    assert read(text) == CLEAN


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    text = "Prüfung\ntime,status,site\n4.5,F,Zürich\n1200.25,S,Zürich\n30,F,Zürich\n"
    assert lg.read_groups(io.BytesIO(text.encode(encoding)), "site") == {"Zürich": CLEAN}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,status\n4.5,1\n1200.25,0\n30,1\n", {"failure_code": 1}),
        ("time,Censor\n4.5,0\n1200.25,1\n30,0\n", {"censor_code": "1"}),
        (
            "time,mode\n4.5,seal\n1200.25,none\n30,gear\n",
            {"status": "mode", "failure_code": ["seal", "gear"]},
        ),
        ("4.5,2\n1200.25,1\n30,2\n", {"time": 1, "status": 2, "failure_code": 2}),
        ("a,b,c\n9,4.5,4.5\n8,1200.25,\n7,30,30\n", {"lower": "b", "upper": "C"}),
        ("time,type\n4.5,x\n1200.25+,x\n30,y\n", {"ignore": "type"}),
    ],
)
def test_options(text, options):
    assert read(text, **options) == CLEAN


@pytest.mark.parametrize(
    ("text", "sample"),
    [
        ("start,end,freq\n*,2,3\n2,4,1\n4,,5\n", lg.Sample([-INF, 2, 4], [2, 4, INF], [3, 1, 5])),
        ("start,end,censoring\n1,2,Interval\n0,3,Left\n", lg.Sample([1, -INF], [2, 3])),
        ("time,status\n2,left\n3,right\n", lg.Sample([-INF, 3], [2, INF])),
        ("start,stop,event\n1,2,1\n0,3,0\n", lg.Sample([2, 3], [2, INF], entry=[1, 0])),
        ("entry,time,dead\n1,2,1\n,3,0\n", lg.Sample([2, 3], [2, INF], entry=[1, -INF])),
        (
            "Number in State,Last Inspected,State F or S,State End Time\n2,1,F,2\n3,2,S,4\n",
            lg.Sample([1, 4], [2, INF], [2, 3]),
        ),
        ("time,R\n1,0\n2,3\n4,1\n", lg.Progressive([0, 3, 1]).sample([1, 2, 4])),
        ("time,failures,removed\n9,3,4\n5,2,7\n", lg.Inspection(16, [5, 9], [0.5]).sample([2, 3])),
        ("time,failed,suspended\n5,2,0\n9,3,4\n", lg.Inspection(9, [5, 9]).sample([2, 3])),
    ],
)
def test_layouts(text, sample):
    assert read(text) == sample


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status\n1,1\n2,0\n", "'status' holds 0 in 1 row, 1 in 1 row.*--failure-code"),
        ("time,Censor\n1,1\n2,1\n", "'Censor' holds 1.*--censor-code"),
        ("time,event\n1,1\n2,2\n", "tools disagree"),
        ("time,failed (0=yes)\n1,1\n2,0\n", "tools disagree"),
        ("time,status\n1,T\n2,F\n", "tools disagree"),
        ("time,failed\n1,F\n2,F\n", "tools disagree"),
        ("Zeit,Ausfall\n1.5,1\n2,0\n3,1\n", "Name it"),
        ("time,kaputt\n1.5,1\n2,0\n3,1\n", "'kaputt' could be a status"),
        ("time,removed\n1,1\n2,0\n", "could count removals or be a status"),
        ("time,failures\n1,3\n2,1\n", "could count the failures"),
        ("number,time\n1,5\n2,7\n3,9\n", "could number the rows"),
        ("start,end,status\n0,5,F\n1,7,S\n", "could start an interval or a watch"),
        ("time,status\n1,F\n\n2,X\n", "line 4: the status 'X'"),
        ("time,status\n1,F\n2,\n", "line 3: column 'status' is empty"),
        ("time,status\n1,F\n2,interval\n", "line 3: .*needs two ends"),
        ("time,count\n1,\n2,\n", "line 2: .*not a whole number"),
        ("time,status\n1+,F\n", "line 2: .*contradicts"),
        ("time,status\n1,F\nNA,S\n", "line 3: 'NA'.*is no time"),
        ("time\n1\n2 h\n", "line 3: .*unit in the header"),
        ("time\n2020-01-01\n", "Convert dates"),
        ("time\n1_000\n", "not a number"),
        ("time;status\n1.234;F\n2.500;S\n", "decimals or group the thousands"),
        ("time\tstatus\n1,234\tF\n500\tS\n", "decimals or group the thousands"),
        ("time;status\n1.5;F\n2,5;S\n", "mixes decimal marks"),
        ("time,status\n1,F\n2,5,S\n3,F\n", "line 3: has 3 fields"),
        ('time,note\n1,"open\n2,x\n3,y\n', "line 2: a quoted field"),
        ("id,time\na,1\nb,2\nTotal,7\n", "line 4: this row sums up"),
        ("lower,upper\n1,2\n5,3\n", "line 3: lower 5.0 is above"),
        ("lower,upper,id\n1,2,a\n*,*,b\n", "line 3: .*both open"),
        ("time,failures,removals\n1,1,0\n1,2,3\n", "line 3: .*stands twice"),
        ("time,status\n", "no rows"),
        ("", "no rows"),
        (b"\xd0\xcf\x11\xe0....", "old or password-protected"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
    ],
)
def test_what_is_unclear_or_wrong_is_refused_with_its_place(text, message):
    with pytest.raises(lg.DataError, match=message):
        read(text)


def test_the_source_says_how_it_was_read():
    sample = read("Fans\nHours;failed;site\n4,5;1;a\n1200,25;0;b\n30;1;c\n")
    assert sample.source == (
        "input: 3 rows of time from 'Hours', status from 'failed'; skipped 1 title row; "
        "ignored 'site'; decimal commas"
    )
    assert read("time\n1\n\n2\n\n").source.endswith("skipped 1 empty row")
    with pytest.raises(lg.DataError, match="input, line 4, the time -2"):
        lg.fit("weibull", read("time\n1\n\n-2\n"))


def test_groups_keep_their_order_and_their_schemes():
    groups = lg.read_groups(
        io.StringIO("volts,time,removals\n9,1,2\n5,1,0\n9,3,1\n5,2,4\n"), "volts"
    )
    assert list(groups.items()) == [
        ("9", lg.Progressive([2, 1]).sample([1, 3])),
        ("5", lg.Progressive([0, 4]).sample([1, 2])),
    ]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, dict])
def test_frames(frame):
    times = [4.5, 1200.25, 30.0]
    for columns in (
        {"time": times, "failed": [True, False, True]},
        {"time": times, "status": ["F", "S", "F"]},
        {"start": times, "end": [4.5, None, 30.0]},
        {"time": ["4.5", "1200.25+", "30"]},
    ):
        assert lg.read(frame(columns)) == CLEAN
    assert lg.fit("weibull", frame(columns)).params == lg.fit("weibull", CLEAN).params
    with pytest.raises(lg.DataError, match=r"row \(counting from 0\) 1"):
        lg.read(frame({"time": times, "failed": [True, None, True]}))


def test_pandas_own_types():
    assert (
        lg.read(
            pd.DataFrame({"start": [4.5, 1200.25, 30], "end": [4.5, None, 30]}).convert_dtypes()
        )
        == CLEAN
    )
    assert lg.read(pd.DataFrame({"time": pd.to_timedelta([1, 90], "m")})).lower.tolist() == [
        1 / 60,
        1.5,
    ]


def test_censored_data():
    data = stats.CensoredData([1], left=[2], right=[3], interval=[[4, 5]])
    assert lg.read(data) == lg.Sample([1, -INF, 3, 4], [1, 2, INF, 5])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    rows = [["Fans"], [], [None, "time"], [None, 4.5], [None, "1200.25+"], [None, 30]]
    assert lg.read(workbook(tmp_path / "a.xlsx", notes=[["by the lab"]], fans=rows)) == CLEAN
    two = workbook(tmp_path / "b.xlsx", first=[["time"], [1]], second=rows)
    assert lg.read(two, sheet="Second") == CLEAN
    with pytest.raises(lg.DataError, match="--sheet first"):
        lg.read(two)
    with pytest.raises(lg.DataError, match="no stored values"):
        lg.read(workbook(tmp_path / "c.xlsx", only=[["start", "end"], [1, "=A2+1"], [2, 3]]))


def test_a_long_file_is_read_whole_in_memory_proportional_to_it(tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "long.csv"
    times, failed = rng.weibull(2, 300_000), rng.random(300_000) < 0.7
    pd.DataFrame({"time": times, "status": np.where(failed, "F", "S")}).to_csv(path, index=False)
    tracemalloc.start()
    sample = lg.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sample == lg.Sample.right_censored(times, failed)
    assert peak < 3 * path.stat().st_size
