"""Write a report on a file of life data: one HTML page, to mail or to print.

It opens with the life and its bounds, whether each --require is met, and what limits the
conclusion. It leads with the Weibull or the lognormal unless the data clearly reject both, and
shows how the answer moves under the other families that fit. --by compares groups, --terms reports
on an accelerated test, --mode adds the failure modes, and --period a forecast.

Example: lifegen report cages.csv -o cages.html --require B10=8000
"""

from __future__ import annotations

import argparse
import contextlib
import os
import warnings
from typing import TYPE_CHECKING

import lifegen as lg
from lifegen.support.errors import DataError, DataWarning, warn
from lifegen.support.files import write_whole
from lifegen.support.tables import printable

from .. import data, options
from ..compare import add_choice
from ..modes import add_mode
from ..stresses import Stresses, add_stresses

if TYPE_CHECKING:
    from .subjects import Subject


def configure(parser: argparse.ArgumentParser) -> None:
    data.add_data(parser, "compare the groups of this column")
    add = parser.add_argument
    add("-o", "--output", metavar="PAGE", required=True, help="the .html to write")
    add("--title", help="default: the name of FILE")
    add(
        "--require",
        action="append",
        default=[],
        metavar="LIFE=LEAST",
        help="a requirement, such as B10=8000, mean=5000 or 'R(1000)=0.99'; with "
        "--age, on the life that remains; may be repeated",
    )
    options.add_quantities(parser)
    add("--family", help="the family to report on; default: the Weibull or the lognormal")
    options.add_fixed(parser)
    add_choice(parser)
    options.add_limit(parser)
    options.add_interval_method(parser, None, "calibrated if failures are few, else likelihood")
    add("--period", type=float, nargs="+", action="extend", help="forecast so far ahead")
    add_mode(parser)
    add("--mode-family", default="weibull", help="of each mode; default: weibull")
    add_stresses(parser.add_argument_group("an accelerated test"), required=False)


def run(args: argparse.Namespace) -> int:
    from lifegen.output.report import page

    from .extras import extra_sections
    from .fits import fit_sections
    from .limits import limits_of
    from .opening import opening_of
    from .rivals import rival_sections

    _check(args)
    subject = _subject_of(args)
    opening = opening_of(subject)
    details = [*fit_sections(subject), *rival_sections(subject), *extra_sections(subject)]
    limits = limits_of(subject)  # last, as it tells of the problems of the others
    opening = opening._replace(paragraphs=[*opening.paragraphs, *limits.paragraphs])
    title = args.title or f"Life data report: {os.path.basename(args.file)}"
    sections = [opening, limits._replace(paragraphs=()), *details]
    text = page(title, sections, f"Made by lifegen {lg.__version__}.")
    write_whole(args.output, text.encode())
    for line in (*(each.text for each in opening.paragraphs), *limits.points):
        print(printable(line))
    print(f"Wrote {printable(args.output)}")
    return int(bool(subject.unfitted.keys() - subject.shapeless))


def _subject_of(args: argparse.Namespace) -> Subject:
    """The reader's warnings are given as ever, and kept for the page."""
    from .accelerated import Accelerated
    from .subjects import Subject

    with warnings.catch_warnings(record=True, action="always") as caught:
        given = Stresses(args) if args.terms else None
        column = args.read_mode
        surveys = given.readings if given else data.load_with(args, [column] if column else [])
    for each in caught:
        warn(str(each.message), each.category)
    subject = Accelerated(args, given) if given else Subject(args, surveys)
    subject.doubts = [str(each.message) for each in caught if each.category is DataWarning]
    subject.fit()
    return subject


def _check(args: argparse.Namespace) -> None:
    """Refuse what is wrong with the options, before any long work."""
    from lifegen.inference.intervals.settings import checked_request

    request = checked_request(args.level, args.interval or "calibrated", args.side, args.size)
    if args.size is not None:
        request.runs(request.method)
    with contextlib.suppress(OSError):
        if os.path.samefile(args.file, os.path.expanduser(args.output)):
            raise DataError(f"{args.output}: is the data file. Name another page with -o.")
    if args.fixed and not args.family:
        raise DataError("--fixed holds a parameter of one family. Name that with --family.")
    if args.terms is None and (args.use or args.history or args.shape_terms or args.group):
        raise DataError(
            "--use, --history, --group and --shape-terms are for an accelerated test. Say how "
            "stress acts with --terms, as in --terms 'arrhenius(temp)'."
        )
    if args.terms and args.by:
        raise DataError(
            f"--by and --terms do not go together. Put the groups in --terms, as in "
            f"'factor({args.by})', and one of them in --use."
        )
    if args.terms and args.read_mode:
        raise DataError(
            "--mode and --terms do not go together, as each mode has its own relation to stress. "
            "Report on one mode at a time, with the others as --censor-code."
        )
