"""The data file that a command takes: its options, its groups, and their output."""

from __future__ import annotations

import argparse
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from lifegen.support.errors import DataError, NoMaximumError, flag
from lifegen.support.tables import printable

from .advice import in_command
from .options import print_json

if TYPE_CHECKING:
    from lifegen.reading.layouts import Joins, Survey
    from lifegen.samples.sample import Sample

_MOST_LISTED = 8  # values of a stress
_COLUMNS = {
    "time": "the time of each failure, suspension or inspection",
    "status": "whether each unit failed",
    "lower": "the start of each interval",
    "upper": "the end of each interval",
    "count": "the number of units in each row",
    "entry": "the age at which each unit came under observation",
    "cutoff": "the age by which each unit had to fail to be on record; or one date for all",
    "failures": "the number found failed at each inspection",
    "removals": "the number of survivors removed at each time",
    "tested": "the number of units that were inspected once at each time",
    "passed": "the number of those that had not failed",
    "shipped": "the number shipped in each row of a Nevada chart",
    "failure_times": "a list of the failures' times",
    "censored_times": "a list of the survivors' times",
    "installed": "the date on which each life began",
    "failed_on": "the date of each failure; empty for a survivor",
    "last_seen": "the date on which each unit was last known to work",
    "id": "the unit of each start-stop row",
    "mode": "how each unit failed; empty for a survivor",
}
_LISTS = {
    "failure_code": ("VALUE", "a status that means a failure, such as 1"),
    "censor_code": ("VALUE", "a status that means a survivor, such as 0"),
    "ignore": (
        "COLUMN",
        "a column that has no bearing on the lives; 'others' for all unknown ones",
    ),
}
_FORMAT = {
    "as_of": ("DATE", "the day on which the units with no failure date were still running"),
    "dates": ("ORDER", "the order of day, month and year: dmy, mdy or ymd"),
    "unit": ("NAME", "the unit for the ages, such as hours; by default the table's own"),
    "layout": ("KIND", "list, if every cell is a time; sideways, if each row is a column"),
    "returns": ("KIND", "in a Nevada chart: interval (default), or exact at the period's end"),
    "sheet": ("NAME", "the sheet of a workbook"),
    "encoding": ("NAME", "the encoding of a text file, such as cp1251"),
    "separator": ("CHAR", "what separates the fields, such as ';' or tab"),
    "decimal": ("CHAR", "the decimal mark: '.' or ','"),
    "comment": ("TEXT", "what starts a row to skip, such as '#'; '' for nothing"),
}


def add_data(
    parser: argparse.ArgumentParser, by: str = "treat each group of this column apart"
) -> None:
    """Add FILE, `--by` and the options of `lg.read`."""
    parser.add_argument("file", metavar="FILE", help="CSV, TSV or xlsx; - for standard input")
    parser.add_argument("--by", metavar="COLUMN", help=by)
    group = parser.add_argument_group(
        "reading FILE", "The usual column names, status words and formats need none of these."
    )
    # The prefix keeps these apart from the command's own arguments.
    for name, holds in _COLUMNS.items():
        group.add_argument(flag(name), dest=f"read_{name}", metavar="COLUMN", help=holds)
    for name, (metavar, meaning) in _LISTS.items():
        group.add_argument(
            flag(name),
            dest=f"read_{name}",
            metavar=metavar,
            action="append",
            help=f"{meaning}; may be repeated",
        )
    for name, (metavar, meaning) in _FORMAT.items():
        group.add_argument(flag(name), dest=f"read_{name}", metavar=metavar, help=meaning)


def load(args: argparse.Namespace) -> dict[str | None, Sample]:
    """The sample of each group; without `--by`, the one sample under the key None."""
    return {group: reading.sample for group, reading in load_with(args, ()).items()}


def load_with(
    args: argparse.Namespace, names: Sequence[str], joins: Joins = "never", **more: Any
) -> dict[str | None, Survey]:
    """Each group's sample with the columns in `names`. `more` holds options of `lg.read`."""
    from lifegen.reading import survey

    given = {name: getattr(args, f"read_{name}") for name in (*_COLUMNS, *_LISTS, *_FORMAT)}
    options = {name: value for name, value in given.items() if value is not None} | more
    found = survey(args.file, names, joins, args.by, options)
    args.cautions = list(dict.fromkeys(_cautions(args, found.values())))
    return found


def _cautions(args: argparse.Namespace, groups: Iterable[Survey]) -> Iterator[str]:
    """A warning for each stress that differs among units which are taken as alike."""
    from lifegen.reading.unused import levels_of

    levels: dict[str, dict[str, None]] = {}
    for sample, _, unused in groups:
        for column in (each for each in unused if each.kind == "stress"):
            levels.setdefault(column.name, {}).update(dict.fromkeys(levels_of(column, sample)))
    for name, labels in levels.items():
        values = f" ({', '.join(labels):.80})" if len(labels) <= _MOST_LISTED else ""
        uses = "Put it in --terms" if "terms" in args else "Fit it with `lifegen regress`"
        yield (
            f"Warning: the column {name[:60]!r} looks like a stress and has {len(labels):,} "
            f"values{values}, but was not used, so units at all of them are pooled. {uses}; "
            f"or if it has no bearing on life, give --ignore {shlex.quote(name[:60])}."
        )


class Output(NamedTuple):
    text: str
    facts: dict[str, Any]


def each_group(
    samples: Mapping[str | None, Sample], analyse: Callable[[str | None, Sample], Output]
) -> dict[str | None, Output]:
    """A group with no result gets the reason, and the others go on."""
    outputs = {}
    for group, sample in samples.items():
        try:
            outputs[group] = analyse(group, sample)
        except (DataError, NoMaximumError) as error:
            if group is None:
                raise
            outputs[group] = Output(f"{sample}\n{printable(str(error))}", {"error": str(error)})
    return outputs


def show(
    args: argparse.Namespace,
    samples: Mapping[str | None, Sample],
    outputs: Mapping[str | None, Output],
    differences: Output | None = None,
) -> int:
    """Print how the file was read, each group's output and any test of them. Return the status."""
    if args.json:
        keys = ("source", "n", "failures", "survivors")
        groups = {
            group: {**output.facts, "data": {key: getattr(samples[group], key) for key in keys}}
            for group, output in outputs.items()
        }
        tests = {"differences": differences.facts} if differences else {}
        facts = groups[None] if args.by is None else {"by": args.by, "groups": groups, **tests}
        print_json(facts | ({"warnings": args.cautions} if args.cautions else {}))
    else:
        print(next(iter(samples.values())).source, *map(printable, args.cautions), sep="\n")
        for group, output in outputs.items():
            title = "" if group is None else printable(f"== {args.by} {group} ==") + "\n"
            lines = [line for line in output.text.split("\n") if line != samples[group].source]
            print(f"\n{title}" + in_command("\n".join(lines), args))
        if differences:
            print(f"\n{in_command(differences.text, args)}")
    lost = [repr(group) for group, output in outputs.items() if "error" in output.facts]
    if lost:
        print(f"lifegen: no result for {', '.join(lost)}; the output says why.", file=sys.stderr)
    return int(bool(lost))
