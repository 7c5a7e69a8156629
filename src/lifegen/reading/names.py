"""The column names of Minitab, JMP, R, Weibull++ and spreadsheets, without case or punctuation."""

from __future__ import annotations

import re
import unicodedata

_UNITS = (
    "h hr hrs hours hour s sec seconds min minutes d days weeks months years cycles kcycles km "
    "kilometers kilometres miles mi revolutions"
)
MEANS_FAILED = (
    "failed failure fail event observed eventobserved dead death died isfailure isfailed "
    "hasfailed isevent failureindicator eventindicator uncensored"
)
MEANS_CENSORED = "censored iscensored rightcensored suspended issuspended suspension survived"

# For each role: the names that settle it, and those that count only if there is no such name.
NAMES = {
    role: (set(sure.split()), set(weak.split()))
    for role, (sure, weak) in {
        "time": (
            "time times lifetime lifetimes life duration durations ttf timetofailure failuretime "
            "failuretimes survivaltime futime eventtime timetoevent inspectiontime timetofors "
            "stateendtime exit exittime",
            "t x age mileage runtime operatinghours operatingtime inspection hours hrs seconds "
            "minutes days weeks months years cycles kcycles km kilometers miles revolutions "
            "cyclestofailure hourstofailure",
        ),
        "status": (
            f"{MEANS_FAILED} {MEANS_CENSORED} status censor cens censoring censorcode censorid "
            "censoringindicator censorindicator censorcolumn censoringtype fustat statefors fors",
            "state outcome result indicator delta fs code type category condition c e",
        ),
        "lower": (
            "lower start starttime timestart tstart left lefttime lowerbound lowerlimit lowertime "
            "time1 intervalstart lastinspected xl",
            "from begin low lo l",
        ),
        "upper": (
            "upper end endtime timeend stop stoptime tstop right righttime upperbound upperlimit "
            "uppertime time2 intervalend xr",
            "to high hi u r",
        ),
        "count": (
            "count counts freq frequency frequencies qty quantity numberinstate numberofunits "
            "nunits caseweight caseweights",
            "n number num units weight weights",
        ),
        "entry": (
            "entry entrytime entryage ageatentry enter entered truncation truncationtime "
            "lefttruncation delayedentry tl",
            "",
        ),
        "failures": ("failures nfailed nfailures numberfailed numberoffailures deaths", "events d"),
        "removals": (
            "removals removal nremoved numberremoved unitsremoved withdrawals suspensions",
            "removed withdrawn survivors r ri",
        ),
    }.items()
}
# Columns that describe a unit, and cannot hold its fate or its number.
HARMLESS = (
    "group batch lot id unit unitid serial serialnumber sample specimen name label part item index "
    "unnamed0 note notes comment comments remark remarks site plant supplier vendor design model "
    "treatment temperature temp voltage volt stress load operator date sex"
)
_ALL = set().union(*(names for pair in NAMES.values() for names in pair))


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def key(name: str) -> str:
    """A plain name without its unit, as in "Time (h)" or "age_in_days"."""
    bare = re.sub(r"\(.*\)|\[.*\]", "", unicodedata.normalize("NFKC", name[:200]).casefold())
    words = re.findall(r"[^\W_]+", bare)
    if len(words) > 1 and words[-1] in _UNITS.split() and "".join(words) not in _ALL:
        words = words[:-2] if words[-2] == "in" else words[:-1]
    return "".join(words)


def known(name: str) -> bool:

    return key(name) in _ALL
