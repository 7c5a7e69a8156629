"""Simulate life tests, and measure estimators' bias and MSE, and intervals' coverage and length.

Repeat --scheme to compare schemes. To compare priors, start each --prior with a name and a colon,
as in 'vague: shape=gamma(0.5, scale=10)'. FAMILY may also be a saved stress plan, regression,
joint fit or set of failure modes; without --scheme, a fit repeats its own test. For a joint fit,
give --scheme GROUP=SCHEME for each group, or such as "Jointly({'A': 9, 'B': 9}, TypeII(18, 12))".

Example: lifegen study weibull shape=1.5 scale=100 --scheme 'TypeII(20, 14)' --methods mle,mps
"""

from __future__ import annotations

import argparse
import re
from typing import Any

import lifegen as lg
from lifegen.support.errors import DataError

from . import options
from .stresses import condition


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "--scheme",
        action="append",
        help=f"{options.SCHEME_HELP}; may be repeated; default: a saved plan's",
    )
    parser.add_argument(
        "--methods",
        nargs="+",
        default=["mle"],
        metavar="METHOD",
        help="any of mle, mps, bcmle, amle, amle1 to amle4, blue, mre, ls, wls, cvm, ad and rank "
        "(also rank_y, rank_exact, rank_y_exact); "
        "the Bayes estimators bayes, median, 'linex(C)', 'entropy(Q)', 'balanced(W)' and "
        "'balanced(W, LOSS)'; and their approximations lindley, tierney-kadane, 'lindley(LOSS)' "
        "and 'tierney-kadane(LOSS)'; default: mle",
    )
    parser.add_argument(
        "--intervals",
        nargs="+",
        metavar="METHOD",
        help="any of likelihood, calibrated, pivot, bootstrap, percentile, bootstrap-t and hpd, "
        "beside wald and equal",
    )
    parser.add_argument(
        "--use", action="append", default=[], metavar="COLUMN=X", help="a regression's condition"
    )
    options.add_history(
        parser, "with a saved accelerated model, one for each group, as is --scheme"
    )
    options.add_quantities(parser)
    parser.add_argument(
        "--pair", nargs=2, action="append", metavar="GROUP", help="add P(A > B) of a joint fit"
    )
    options.add_prior(parser)
    parser.add_argument("--size", type=int, default=10_000, help="runs; default: 10000")
    parser.add_argument("--seed", type=int, help="makes the draws repeatable")
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    options.add_fixed(parser)
    options.add_limit(parser)
    options.add_jobs(parser)
    options.add_plot(parser)
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--latex", action="store_true", help="print the tables as LaTeX")
    options.add_json(formats)


def run(args: argparse.Namespace) -> None:
    from lifegen.models.names import split_names

    if not (args.scheme or args.family.lower().endswith(".json")):
        raise DataError(f"--scheme is missing. Give {options.SCHEME_HELP}.")
    plot, fixed = options.plot_file(args), options.assignments(args.fixed)
    truth, schemes = _subject(args, fixed)
    studies = lg.study(
        truth,
        schemes,
        [method for text in args.methods for method in split_names(text)],
        args.size,
        args.seed,
        args.jobs,
        fixed=fixed or None,
        level=args.level,
        limit=args.limit,
        quantities=[*options.quantities(args), *(lg.Exceeds(*pair) for pair in args.pair or ())],
        intervals=options.split(args.intervals),
        prior=_priors(args.prior, ":" if isinstance(truth, lg.Model) else ": "),
    )
    if plot:
        studies.plot(*plot.panels())
        plot.save()
    if args.json:
        facts = list(map(_facts, studies if isinstance(studies, lg.Studies) else [studies]))
        options.print_json(facts[0] if len(facts) == 1 else {"studies": facts})
    else:
        print(studies.to_latex() if args.latex else studies)


def _subject(args: argparse.Namespace, fixed: dict[str, float]) -> tuple[Any, Any]:
    """The truth, and its schemes or plans; None for those if a fit is to repeat its own test."""
    saved: Any = lg.load(args.family) if args.family.lower().endswith(".json") else None
    if args.use and not isinstance(saved, lg.Regression):
        raise DataError("--use is for a saved regression. Leave it out.")
    if isinstance(saved, lg.JointFit | lg.Joint) and not (args.params or args.history):
        return saved, _joint_designs(args.scheme or [])
    is_plan = isinstance(saved, lg.StressPlan | lg.StepPlan)
    is_stressed = is_plan or isinstance(saved, lg.Regression | lg.Accelerated)
    if args.history and not (is_stressed and args.scheme):
        raise DataError(
            "--history needs a saved regression or stress plan, and --scheme. Give them."
        )
    if not (is_stressed or isinstance(saved, lg.Modes)):
        return options.model(args, fixed), list(map(options.scheme, args.scheme or [args.family]))
    if args.params:
        raise DataError(
            f"A saved {type(saved).__name__} is studied as it is. Leave out NAME=VALUE."
        )
    if isinstance(saved, lg.Modes):
        return saved, args.scheme and list(map(options.scheme, args.scheme))
    plans = args.scheme and [
        lg.load(t) if t.endswith(".json") else options.scheme(t) for t in args.scheme
    ]
    if args.history:
        loadings = [each for text in args.history for each in options.histories([text]).values()]
        plans = lg.StressTest(loadings, plans)
    if is_plan:
        return saved.truth, plans or saved
    if args.use:
        return saved.at(condition(args.use, saved.relation.levels, "--use")), plans
    return saved, plans


def _joint_designs(texts: list[str]) -> Any:
    """One design from a scheme for each GROUP=; or several, each a scheme for all or a Jointly."""
    named = [re.fullmatch(r"(?s)([^(]*)=(.*)", text) for text in texts]
    if not any(named):
        return list(map(options.scheme, texts)) or None
    if not all(named):
        raise DataError("Some --scheme starts with GROUP=, and some does not. Name them all.")
    return {each[1].strip(): options.scheme(each[2]) for each in named if each}


def _priors(texts: list[str], mark: str) -> dict[str, Any] | None:
    """A prior's name ends at `mark`."""
    groups: dict[str, list[str]] = {}
    for text in texts:
        name = text.partition("=")[0].rpartition(mark)[0]
        groups.setdefault(name.strip(), []).append(text[len(name) :].removeprefix(mark))
    if "" in groups and len(groups) > 1:
        raise DataError("Some --prior has a name before a colon, and some has none. Name them all.")
    named = {name: options.priors(each) for name, each in groups.items()}
    return named.get("", named) or None


def _facts(study: Any) -> dict[str, Any]:
    from lifegen.output.saving import encode

    measures = {key: value for key, value in vars(study).items() if key not in ("model", "scheme")}
    measures["intervals"] = {
        method: {kind: {n: x.by_name() for n, x in names.items()} for kind, names in kinds.items()}
        for method, kinds in study.intervals.items()
    }
    measures["truth"] = measures.pop("true_values", study.true_values)
    about: dict[str, Any] = {"model": str(study.model)}
    if isinstance(study.model, lg.Model):
        about = {"family": study.model.family.name, "params": study.model.params}
    return {**about, "scheme": encode(study.scheme), **measures}
