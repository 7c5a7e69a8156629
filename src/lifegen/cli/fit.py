"""Fit a family to a file of life data, with confidence intervals.

It reports the parameters, and the B10 life and the mean unless other quantities are asked for.
With no failures and all parameters but one fixed, it gives the confidence bound on that one.
With --by it also tests whether the groups differ, in shape and in scale.

Example: lifegen fit weibull fans.csv --survival 5000 --plot fans.png
"""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.support.errors import DataError, NoMaximumError
from lifegen.support.tables import Table

from . import data, inference, options

if TYPE_CHECKING:
    from lifegen.api.fits import Fit
    from lifegen.samples.sample import Sample


class _Unchosen(str):
    """A default, which the method may overrule."""


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    data.add_data(parser)
    parser.add_argument(
        "--method",
        default="mle",
        help="mle, mps, bcmle, amle, amle1 to amle4, blue or mre; or with bootstrap intervals by "
        "default, ls, wls, cvm, ad, rank, rank_y, rank_exact or rank_y_exact",
    )
    options.add_fixed(parser)
    options.add_limit(parser)
    options.add_quantities(parser)
    options.add_intervals(parser)
    parser.set_defaults(interval=_Unchosen("likelihood"))
    options.add_plot(parser)
    parser.add_argument(
        "--plot-kind",
        default="probability",
        choices=["probability", "survival", "hazard", "contour"],
    )
    parser.add_argument(
        "--save", metavar="FILE", help="write the fit as JSON, for `plan` or lg.load"
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.save and args.by:
        raise DataError("--save writes one fit, and --by makes several. Leave one out.")
    plot, fixed = options.plot_file(args), options.assignments(args.fixed)
    samples, family = data.load(args), lg.family(args.family)
    fixed = family.checked(fixed, "--fixed")
    fits: dict[str | None, Fit] = {}

    def analyse(group: str | None, sample: Sample) -> data.Output:
        if not sample.failures and len(fixed) == len(family.parameters) - 1 and not args.save:
            return _bound(args, family, sample, fixed)
        fits[group] = lg.fit(family, sample, args.method, fixed, limit=args.limit)
        return _report(args, fits[group])

    outputs: dict[str | None, data.Output] = {}
    with inference.warning_once(args, outputs):
        outputs |= data.each_group(samples, analyse)
    if plot and not fits:
        raise DataError("There is no fit to plot. Leave out --plot to see why, or a bound.")
    if plot:
        _draw(args, fits, *plot.panels())
        plot.save()
    if args.save:
        fits[None].save(args.save)
    return data.show(args, samples, outputs, _differences(family, samples, fixed))


def _draw(args: argparse.Namespace, fits: dict[Any, Fit], ax: Any) -> None:
    from lifegen.output.plots.fits import plot_groups

    if args.by is None or args.plot_kind == "contour":
        for group, fit in fits.items():
            fit.plot(args.plot_kind, ax, level=args.level, label=group)
    else:
        plot_groups(fits, args.plot_kind, ax, args.level)


def _differences(family: Any, samples: dict[Any, Sample], fixed: Any) -> data.Output | None:
    if len(samples) < 2 or len(fixed) == len(family.parameters):
        return None
    try:
        found = lg.compare_groups(family, samples, fixed)
    except DataError as error:
        text = f"No test of whether the groups differ: {error}"
        return data.Output(Table([text], [], []).text(), {"notes": [text]})
    keys = ("statistic", "df", "p_value")
    facts = {name: {key: getattr(test, key) for key in keys} for name, test in found.tests.items()}
    return data.Output(str(found), {**facts, "notes": found.notes})


def _report(args: argparse.Namespace, fit: Fit) -> data.Output:
    from lifegen.estimation.estimate import BOOTSTRAP_NOTE
    from lifegen.estimation.methods import WITHOUT_ERRORS

    keys = ("method", "params", "se", "cov", "loglik", "aic", "aicc", "bic", "fixed", "notes")
    facts = {"family": fit.family.name, **{key: getattr(fit, key) for key in keys}}
    facts |= inference.limit_facts(fit)
    table = fit.table()
    if args.interval != "none":
        usual = [q for q in (lg.Quantile(0.1), lg.Mean()) if math.isfinite(q.value(fit.model))]
        if len(fit.on_edge) > 1:  # with both ends on observations, they have no interval
            usual = []
        free = [name for name in fit.params if name not in fit.fixed]
        targets = [*free, *(options.quantities(args) or usual)]
        is_bare = fit.method in WITHOUT_ERRORS and not fit.at_limit
        is_open = isinstance(args.interval, _Unchosen)
        method = "bootstrap" if is_bare and is_open else str(args.interval)
        try:
            found, why = inference.intervals(args, fit, targets, method), []
        except NoMaximumError:
            if (fit.method, method) != ("mps", "likelihood"):
                raise
            found = inference.intervals(args, fit, targets, "bootstrap")
            why = ["The likelihood has no maximum, and so gives no intervals of its own."]
        bounds = found.table()
        notes = [*why, *bounds.below]
        facts["intervals"] = inference.interval_facts(found) | {"notes": notes}
        held = [[name, value, "fixed", None, None] for name, value in fit.fixed.items()]
        below = list(dict.fromkeys([*bounds.above, *notes, *table.below]))
        below = [line for line in below if line != BOOTSTRAP_NOTE]
        table = Table(table.above, bounds.header, [*held, *bounds.rows], below)
    return inference.joined([table.text()], facts, inference.extras(args, fit))


def _bound(
    args: argparse.Namespace, family: Any, sample: Sample, fixed: dict[str, float]
) -> data.Output:
    low, high = lg.weibayes(family, sample, fixed, args.level)
    (name,) = (name for name in family.parameters if name not in fixed)
    given = "".join(f", {key} fixed at {value:g}" for key, value in fixed.items())
    table = Table(
        [f"{family.name} with no failures{given}", str(sample)],
        ["", "lower", "upper"],
        [[name, low, high]],
        [f"One-sided {100 * args.level:g}% confidence bound (Weibayes); there is no estimate."],
    )
    bound = {"name": name, "low": low, "high": high, "level": args.level}
    return data.Output(table.text(), {"family": family.name, "fixed": fixed, "bound": bound})
