"""The part of `lifegen plan` that plans an accelerated test."""

from __future__ import annotations

import argparse
import contextlib
from typing import Any

import lifegen as lg
from lifegen.support.errors import DataError

from . import options
from .stresses import condition, pairs

SHARED = {"n", "criterion", "inspections", "times", "min_failures"}  # with the other tasks
_OWN = ("limits", "levels", "units", "use", "coefficient", "time", "compromise", "steps", "changes")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("an accelerated test").add_argument
    for name, metavar, meaning in (
        ("--coefficient", "TERM=B", "as in 'arrhenius(temp)=0.7'"),
        ("--use", "COLUMN=X", "the condition at which the model holds"),
        ("--limits", "COLUMN=LOW:HIGH", "the stresses that can be tested"),
        ("--levels", "COLUMN=X:X", "levels that are settled, in place of --limits"),
    ):
        add(name, action="append", metavar=metavar, help=f"{meaning}; may be repeated")
    add("--units", metavar="N:N", help="the units at each of --levels, in place of --n")
    add("--steps", action="store_true", default=None, help="run every unit through --levels")
    add("--changes", metavar="T:T", help="the times of those steps, if they are settled")
    add("--time", type=float, metavar="T", help="when the test stops")
    add(
        "--compromise",
        nargs="?",
        const="0.2",
        metavar="SHARE",
        help="of the units at a third level, midway (0.2); or a ratio such as 4:2:1",
    )


def is_asked_for(args: argparse.Namespace) -> bool:
    return any(getattr(args, name) is not None for name in _OWN)


def _numbers(text: str, flag: str) -> list[float]:
    try:
        return [float(part) for part in text.replace(",", ":").split(":")]
    except ValueError:
        raise DataError(f"{flag} has {text!r:.60}. Give numbers, as in 50:120.") from None


def _truth(args: argparse.Namespace, known: dict[str, float]) -> Any:
    saved = options.loaded(args.family) if args.family.lower().endswith(".json") else None
    saved = getattr(saved, "truth", saved)
    if isinstance(saved, lg.Regression):
        saved = saved.at(condition(args.use or [], saved.relation.levels, "--use")).accelerated
    given = pairs(args.coefficient or [], "--coefficient")
    coefficients = {term: options.assignments([f"b={b}"])["b"] for term, b in given.items()}
    if not isinstance(saved, lg.Accelerated):
        if not (coefficients and args.use):
            raise DataError(
                "An accelerated test needs --use and --coefficient, as in --use temp=50 "
                "--coefficient 'arrhenius(temp)=0.7'. Give both."
            )
        factors = [term.partition("[")[0].rpartition(":")[2] for term in given if "[" in term]
        use = condition(args.use, factors, "--use")
        return lg.Accelerated(options.model(args, known), coefficients, use)
    use = saved.use | condition(args.use or [], saved.relation.levels, "--use")
    model = saved.at(use)
    changed = model.family.checked(known | options.assignments(args.params), model.family.name)
    kept = saved.relation.written(
        {term: coefficients.pop(term, b) for term, b in saved.coefficients.items()}
    )
    return lg.Accelerated(model.family(**model.params | changed), kept | coefficients, use)


def run(args: argparse.Namespace) -> None:
    if args.time is None or (args.n is None) == (args.units is None):
        raise DataError("An accelerated test needs --time, and --n or else --units. Give them.")
    if bool(args.limits) == bool(args.levels) or (args.units and args.limits):
        raise DataError("Give --limits temp=50:120, or else --levels temp=80:120 and any --units.")
    if (args.steps or args.changes) and (args.limits or args.units or args.compromise):
        raise DataError("A test in steps takes --n and --levels. Leave out what splits the units.")
    if (args.units or args.changes) and (args.compromise or args.min_failures is not None):
        settled = "--units" if args.units else "--changes"
        raise DataError(f"With {settled} the plan is settled. Leave out what only a search takes.")
    if args.times and args.inspections:
        raise DataError("--times and --inspections both set the inspections. Leave one out.")
    criteria = [*options.quantities(args), *([args.criterion] if args.criterion else [])]
    if len(criteria) > 1:
        raise DataError("Give one of --criterion, --quantile, --survival and --mean.")
    plot, fixed = options.plot_file(args), options.split(args.fixed)
    truth = _truth(args, options.assignments(pair for pair in fixed if "=" in pair))
    stresses = {
        name: text.split(":") if name in truth.relation.levels else _numbers(text, name)
        for name, text in pairs(args.limits or args.levels, "--limits or --levels").items()
    }
    settings = {
        "criterion": criteria[0] if criteria else lg.Quantile(0.1),
        "inspections": args.times or args.inspections,
        "fixed": [pair.partition("=")[0] for pair in fixed],
    }
    plan: Any
    if args.changes:
        steps = lg.Steps(_numbers(args.changes, "--changes"), stresses)
        plan = lg.StepPlan.given(truth, steps, args.n, args.time, **settings)
    elif args.steps:
        settings["min_failures"] = args.min_failures or 0
        plan = lg.optimal_steps(truth, args.n, args.time, stresses, **settings)
    elif args.units:
        units = _numbers(args.units, "--units")
        plan = lg.StressPlan.given(truth, stresses, units, args.time, **settings)
    else:
        split = _numbers(args.compromise, "--compromise") if args.compromise else [False]
        settings |= {"limits" if args.limits else "levels": stresses}
        settings |= {"compromise": split if len(split) > 1 else split[0]}
        plan = lg.optimal_stresses(
            truth, args.n, args.time, min_failures=args.min_failures or 0, **settings
        )
    if plot:
        plan.plot(*plot.panels())
        plot.save()
    if args.save:
        plan.save(args.save)
    if not args.json:
        print(plan)
        if isinstance(plan, lg.StepPlan):
            with contextlib.suppress(DataError):  # no constant-stress test may be possible
                print(f"\n{plan.beside()}")
        return
    from lifegen.planning.criteria import label

    own = "changes n" if isinstance(plan, lg.StepPlan) else "units"
    keys = f"levels {own} time inspections value information failures se fixed notes"
    options.print_json(
        {
            "family": truth.model.family.name,
            "params": truth.model.params,
            "coefficients": truth.coefficients,
            "use": truth.use,
            "criterion": label(plan.criterion),
            **{key: getattr(plan, key) for key in keys.split()},
        }
    )
