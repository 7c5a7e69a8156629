"""The column names of Minitab, JMP, R, Weibull++ and spreadsheets, without case or punctuation."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from .units import PHYSICAL, unit_named


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split())


_UNITS = _set(
    "h hr hrs hours hour s sec seconds min minutes d days weeks months years cycles kcycles km "
    "kilometers kilometres miles mi revolutions"
)
MEANS_FAILED = _set(
    "failed failure fail event observed eventobserved dead death died isfailure isfailed "
    "hasfailed isevent failureindicator eventindicator uncensored"
)
MEANS_CENSORED = _set("censored iscensored rightcensored suspended issuspended suspension survived")
# These say what a flag means too, but a column of such a name may hold something else.
MAY_MEAN_FAILED = _set("broken broke fractured failureflag failflag failedflag")
MAY_MEAN_CENSORED = _set(
    "runout isrunout runoutflag notfailed unfailed running stillrunning alive survivor intact "
    "suspensionflag censoredflag pass passed"
)
TESTED = _set("tested inspected examined trials ntested ninspected ntrials samplesize")
SHIPPED = _set("ship ships shipped shipping shipment shipments sold sale sales produced")

# For each role: the names that settle it, and those that count only if there is no such name.
NAMES = {
    role: (_set(sure), _set(weak))
    for role, (sure, weak) in {
        "time": (
            "time times lifetime lifetimes life duration durations ttf timetofailure failuretime "
            "failuretimes survivaltime futime eventtime timetoevent inspectiontime timetofors "
            "timetostate stateendtime exit exittime",
            "t x age mileage runtime operatinghours operatingtime inspection hours hrs seconds "
            "minutes days weeks months years cycles kcycles km kilometers miles revolutions "
            "cyclestofailure hourstofailure",
        ),
        "status": (
            f"{' '.join(MEANS_FAILED | MEANS_CENSORED)} status censor cens censoring censorcode "
            "censorid censoringindicator censorindicator censorcolumn censoringtype fustat "
            "statefors statefs fors",
            f"{' '.join(MAY_MEAN_FAILED | MAY_MEAN_CENSORED)} state outcome result indicator delta "
            "fs code type category condition c e passfail pf testresult",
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
            "numberingroup nunits caseweight caseweights",
            "n number num units weight weights pieces pcs multiplicity anzahl stückzahl cantidad",
        ),
        "entry": (
            "entry entrytime entryage ageatentry enter entered delayedentry tl",
            "",
        ),
        "cutoff": ("cutoff cutofftime cutoffage cutoffdate", ""),
        "failures": ("failures nfailed nfailures numberfailed numberoffailures deaths", "events d"),
        "removals": (
            "removals removal nremoved numberremoved unitsremoved withdrawals suspensions",
            "removed withdrawn survivors r ri",
        ),
        "mode": (
            "failuremode failuremodes failmode modeoffailure failurecause causeoffailure "
            "failuretype typeoffailure failuremechanism failurereason failurecode",
            "mode cause mechanism defect fault",
        ),
    }.items()
}
_ALL = frozenset[str]().union(*(names for pair in NAMES.values() for names in pair))

# Words, of which longer names are made.
FAILING = _set("fail fails failed failure failures death deaths dead broken broke fracture ttf")
SURVIVING = _set(
    "censor censored censoring cens suspension suspensions suspended susp survivor survivors "
    "survived surviving runout runouts unfailed"
)
TIMING = _set("time times life lives lifetime lifetimes age ages duration durations mileage ttf")
COUNTING = _set("count counts qty quantity number num no n nr")
THINGS = _set("units pieces pcs parts items samples specimens devices components")
_LIVING = FAILING | _set(
    "survival surv follow followup observed event test elapsed service operating running run "
    "hundreds thousands millions"
)
_JUDGING = _set("status state result outcome verdict condition event flag ok pass")
_ENDS = {"lower": "lower", "l": "lower", "upper": "upper", "u": "upper"}
_FILLERS = _set("of at to the in until right")

REMARKS = _set("note notes comment comments remark remarks observation observations description")
IDENTITIES = _set("serial serialnumber sn specimen patient subject vin")
# These label a unit, unless words below them say what became of it.
SUBJECTS = _set("device component motor pump bearing cell engine vehicle test run trial")
# Columns that describe a unit, and cannot hold its life, its fate or its number.
HARMLESS = REMARKS | _set(
    "group batch lot id unit unitid serial serialnumber sample specimen name label part item index "
    "unnamed0 site plant supplier vendor design model treatment temperature temp voltage volt "
    "stress load operator date sex"
)
_PHASES = _set("dwell ramp soak")  # of a stress cycle, and so no lives though they are times
_STRESSES = _PHASES | _set(
    "temperature temp degrees deg degc degf degreesc degreesf tempc tempf tj tamb celsius "
    "fahrenheit kelvin voltage volt volts stress load current power pressure humidity rh speed rpm "
    "torque force strain amplitude vibration dose thickness diameter length width height depth "
    "mass hardness resistance altitude kv mpa v vcc vdd vgs vds duty bias"
)
_QUALIFIERS = _set(
    "ambient junction applied nominal rated set setpoint max min mean avg peak range ratio level "
    "relative input output supply operating use inlet outlet tensile shear axial radial cycle per"
)
# Each of these may have units of its own, which are numbered from 1.
LOTS = _set(
    "group batch lot site plant supplier vendor maker manufacturer brand design model treatment "
    "trt rx arm chamber oven wafer material alloy grade test run trial block subset"
)
_LABELS = (HARMLESS | IDENTITIES | SUBJECTS | LOTS) - _STRESSES | _set(
    "rig station stand bench line position pos slot socket channel board cavity shift replicate "
    "rep row rownames order work rank phase version firmware revision rev class family product "
    "customer region country location side gender stage inst tag ref level machine system asset "
    "dut uut cost price"
)
_NUMBERING = _set("no nr num number id code type obs seq case")  # as in "Lot no"
# A name with one of these words may be that of a strength, but not of a fate or a number of units.
_DESCRIBING = _STRESSES | _LABELS | _set("ratio field score year month repair downtime log ln")
_WORKING = _set("work system dut uut")  # "System hours" are a life
_TALLYING = THINGS | _set("count counts qty quantity size total")


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def words(name: str) -> list[str]:
    """The words of a name outside its brackets, also where capitals or digits part them."""
    bare = re.sub(r"\(.*\)|\[.*\]", " ", unicodedata.normalize("NFKC", name[:200]))
    bare = re.sub(r"(?<=[a-z]{2})(?=[A-Z](?:[a-z]|$)|ID)", " ", bare).casefold()
    bare = re.sub(r"\brun[\W_]out", "runout", re.sub(r"\b(not|non)[\W_]?failed", "unfailed", bare))
    return re.findall(r"[^\W\d_]+|\d+", bare.replace("s/n", "sn"))


@lru_cache(maxsize=1024)
def key(name: str) -> str:
    """A plain name without its unit, as in "Time (h)" or "age_in_days"."""
    bare = re.sub(r"\(.*\)|\[.*\]", "", unicodedata.normalize("NFKC", name[:200]).casefold())
    parts = re.findall(r"[^\W_]+", bare)
    if len(parts) > 1 and parts[-1] in _UNITS and "".join(parts) not in _ALL:
        parts = parts[:-2] if parts[-2] == "in" else parts[:-1]
    joined = "".join(parts)
    is_rate = joined in ("freq", "frequency") and not plain(name).endswith("n")  # n is a number
    if (is_rate or joined in ("weight", "runout")) and _has_physical_unit(name):
        return plain(name)
    said = set(words(name)) - _FILLERS
    timeless = " ".join(word for word in said if not _is_timing(word))
    if joined not in _ALL and len(said) > 1 and timeless in _ENDS:  # "Years Lower", "HoursL"
        return _ENDS[timeless]
    if joined not in _ALL and said & (COUNTING | THINGS):
        rest = said - COUNTING - THINGS
        if rest and rest <= TESTED:
            return "tested"
        if rest and rest <= FAILING and not said & {"no", "nr", "number"} - _leading(name):
            return "failures"
        if rest and rest <= SURVIVING and not said & {"no", "nr", "number"} - _leading(name):
            return "removals"
        if not rest and said & THINGS and _leading(name) <= COUNTING:
            return "count"
    return joined


def _leading(name: str) -> set[str]:
    """The first word, if it counts: "No. failed" does, but not "Failure no." or "No failure"."""
    first, *others = words(name)
    return {""} if first in ("no", "nr") and others in (["failure"], ["fail"]) else {first}


@lru_cache(maxsize=1024)
def known(name: str) -> bool:
    return key(name) in _ALL or listed_fate(name) is not None


def has_role(name: str, role: str) -> bool:
    return any(key(name) in names for names in NAMES[role])


@lru_cache(maxsize=1024)
def is_timed(name: str) -> bool:
    """Whether a name speaks of a time, or gives a unit of one."""
    return bool(TIMING.intersection(words(name))) or unit_named(name) is not None


def _is_timing(word: str) -> bool:
    return word in TIMING or unit_named(word) is not None


def names_life(name: str) -> bool:
    """Whether a name says little else than that it is a time, as "week" or "survival_months" do."""
    said = {word for word in words(name) if len(word) > 2 and not _is_timing(word)}
    if re.fullmatch(r"(?!down|up|lead)[a-z]{1,4}time", plain(name)):  # as in R's tables
        return True
    return is_timed(name) and said <= _LIVING | _FILLERS


def is_truncation(name: str) -> bool:
    return any(re.match(r"(left|right|[lr])?trun(?!k|n)", word) for word in words(name))


@lru_cache(maxsize=1024)
def listed_fate(name: str) -> str | None:
    """Which list a name such as "Failure times" or "Hours at suspension" would head."""
    said = {word for word in words(name) if word not in _FILLERS | TIMING and not unit_named(word)}
    if said and said <= SURVIVING | {"still", "running"} and said != {"running"}:
        return "censored_times"
    return "failure_times" if (said and said <= FAILING) or key(name) == "ttf" else None


def describes(name: str) -> bool:
    """Whether a name is that of a label, a stress or a remark."""
    said = set(words(name))
    if key(name) in HARMLESS | {"pn"} or name.strip() == "#":
        return True
    if said & (FAILING | SURVIVING | _JUDGING | THINGS | {"count", "qty", "quantity", "size"}):
        return bool(said & REMARKS) or _has_physical_unit(name)
    said -= _WORKING if is_timed(name) else set()
    return bool(said & _DESCRIBING) or said in ({"no"}, {"nr"}) or _has_physical_unit(name)


@lru_cache(maxsize=1024)
def names_stress(name: str) -> bool:
    """Whether a name or its unit is that of a stress or a size, and hints at nothing else."""
    said = set(words(name))
    if said & _TALLYING or _is_counting(name) or is_truncation(name):
        return False
    if is_timed(name):
        return bool(said & _PHASES)
    others = {word for word in said - _STRESSES - _QUALIFIERS - _LABELS if len(word) > 2}
    return _has_physical_unit(name) or bool(said & _STRESSES and not others)


def names_any_life(name: str) -> bool:
    """Whether a name could head lives of any kind, as "time" and "lower" do, but not "mileage"."""
    usual = NAMES["time"][0].union(*NAMES["lower"], *NAMES["upper"], ("t", "x", "age", "value"))
    general = (TIMING - {"mileage"}) | FAILING | SURVIVING | _FILLERS | {"column", "inspection"}
    return key(name) in usual or all(word in general or word.isdecimal() for word in words(name))


def names_label(name: str) -> bool:
    """Whether each word of a name is one of a label: "Lot no" is, but not "No. in lot"."""
    said = set(words(name))
    said -= {word for word in said if word.isdecimal() and "id" in said}  # "Subset ID 1"
    is_sign = name.strip() == "#" or key(name) in HARMLESS - _STRESSES | {"pn"}
    return is_sign or (bool(said) and said <= _LABELS | _NUMBERING and not _is_counting(name))


def _is_counting(name: str) -> bool:
    said = words(name)
    return bool(said) and said[0] in COUNTING and said not in (["no"], ["nr"])


def _has_physical_unit(name: str) -> bool:
    found = re.search(r"[(\[]\s*(\S+?)\s*[)\]]\s*$|[ _/,]([^ _/,(\[]{2,}|[%V])$", name[:200])
    unit = found and (found[1] or found[2])
    return unit is not None and unit != "n" and unit.casefold() in PHYSICAL
