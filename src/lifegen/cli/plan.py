"""Plan a life test: appraise schemes, or find the best removals, times or sample size.

The model is a family with its parameters, or a fit that `lifegen fit --save` wrote. What is asked
for follows from the options:

  --scheme S [--scheme S ...]       information, duration and efficiency of these schemes
  --scheme S --se|--relative-se|--ratio X     the least n for a scheme like S
  --n N --failures M [--front]      the best progressive removals, or their whole front
  --n N --early R,R --late R,R      the best control times of a flexible scheme
  --n N --inspections K             the best inspection times; with --removed, proportions too
  --n N --times T,T --removed H     the best removal proportions for these inspections
  --n N --time T --limits C=LOW:HIGH --use C=X     the best stress levels of an accelerated test
  --n N --time T --levels C=X:X --steps --use C=X  the best times of change of a step-stress test

For an accelerated test the model holds at --use, and --coefficient says how stress changes it; or
give a regression that `lifegen regress --save` wrote.

Example: lifegen plan weibull shape=1.5 scale=100 --n 20 --failures 8 --max-duration 90
"""

from __future__ import annotations

import argparse
from typing import Any

import lifegen as lg
from lifegen.support.errors import DataError
from lifegen.support.tables import Table

from . import options, stress_plan

_SEARCH = ["n", "criterion", "cost", "max_duration"]
# The option that asks for each task, and the others that the task takes.
_TASKS = {
    "se": ["scheme", "criterion", "level"],
    "relative_se": ["scheme", "criterion", "level"],
    "ratio": ["scheme", "criterion", "level"],
    "scheme": ["weights"],
    "front": ["n", "failures", "criterion", "cost"],
    "failures": _SEARCH,
    "early": [*_SEARCH, "late"],
    "times": [*_SEARCH, "removed", "rule", "min_failures"],
    "inspections": [*_SEARCH, "spacing", "proportions", "removed", "rule", "min_failures"],
}


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument
    add("--scheme", action="append", help=f"{options.SCHEME_HELP}; may be repeated")
    add("--weights", metavar="NAME=W,...", help="of the parameters' efficiencies, for their mix")
    add("--n", "-n", type=int, help="the number of units")
    add("--failures", type=int, metavar="M", help="the number of failures to wait for")
    add("--front", action="store_true", default=None, help="list precision against duration")
    add("--early", type=numbers, metavar="R,R", help="removals at failures that come in time")
    add("--late", type=numbers, metavar="R,R", help="removals at those that come late")
    add("--inspections", type=int, metavar="K", help="the number of inspections")
    add("--spacing", choices=["free", "equal", "equal-probability"], help="default: free")
    add("--times", type=numbers, metavar="T,T", help="inspection times that are settled")
    add("--proportions", type=numbers, metavar="P,P", help="of survivors removed at inspections")
    add("--removed", type=float, metavar="H", help="the expected share of units that is removed")
    add("--rule", choices=["floor", "binomial"], help="how a proportion becomes a number")
    add("--min-failures", type=float, metavar="X", help="expected in each interval; default: 1")
    add("--max-duration", type=float, metavar="T", help="a limit on the expected duration")
    add("--criterion", help="D (the default), A, entropy or a parameter; or give a quantity")
    options.add_quantities(parser)
    add("--cost", metavar="unit=C,...", help="prices of unit, failure, time and variance")
    add("--se", type=float, metavar="X", help="the standard error to reach")
    add("--relative-se", type=float, metavar="X", help="the same, as a share of the value")
    add("--ratio", type=float, metavar="X", help="of the upper confidence bound to the estimate")
    add("--level", type=float, help="of that bound's interval; default: 0.95")
    add("--fixed", action="append", default=[], metavar="NAME[=VALUE]", help="a known parameter")
    stress_plan.configure(parser)
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_plot(parser)
    add("--save", metavar="FILE", help="write the plan as JSON, for `study` or lg.load")
    options.add_json(parser)


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.strip("[] ").split(",")]


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def run(args: argparse.Namespace) -> None:
    known = {*_TASKS, *(name for names in _TASKS.values() for name in names)}
    given = {
        name: value for name, value in vars(args).items() if name in known and value is not None
    }
    if stress_plan.is_asked_for(args):
        for name in sorted(given.keys() - stress_plan.SHARED):
            raise DataError(f"{_flag(name)} has no meaning in an accelerated test. Leave it out.")
        return stress_plan.run(args)
    task = next((name for name in _TASKS if name in given), None)
    if task is None:
        raise DataError(
            "There is nothing to plan. Give --scheme, or --n with --failures, --inspections, "
            "--times or --early; `lifegen plan --help` has examples."
        )
    for name in sorted(given.keys() - {task, *_TASKS[task]}):
        raise DataError(f"{_flag(name)} has no meaning beside {_flag(task)}. Leave one out.")
    for name in sorted(
        {"n", "failures", "late", "scheme"}.intersection(_TASKS[task]) - given.keys()
    ):
        raise DataError(f"{_flag(task)} needs {_flag(name)}. Give it.")
    if args.save and task == "scheme":
        raise DataError("--save writes a plan that was searched for. Use --json for this table.")
    plot, fixed = options.plot_file(args), options.split(args.fixed)
    model = options.model(args, options.assignments(pair for pair in fixed if "=" in pair))
    given["fixed"] = [pair.partition("=")[0] for pair in fixed]
    result = _solve(task, model, given, args)
    text, facts = _described(result)
    if plot:
        result.plot(*plot.panels())
        plot.save()
    if args.save:
        lg.save(result, args.save)
    if args.json:
        options.print_json({"family": model.family.name, "params": model.params, **facts})
    else:
        print(text)


def _solve(task: str, model: Any, given: dict[str, Any], args: argparse.Namespace) -> Any:
    schemes = [options.scheme(text) for text in given.pop("scheme", [])]
    quantities = options.quantities(args)
    if task == "scheme":
        weights = options.assignments([args.weights]) if args.weights else None
        return lg.compare_schemes(model, schemes, quantities, weights, given["fixed"])
    criteria = [*quantities, *([given.pop("criterion")] if args.criterion else [])]
    if len(criteria) > 1 or len(schemes) > 1 or (schemes and not criteria):
        raise DataError(
            "A search takes one scheme at most, and one criterion. Give one of --criterion, "
            "--quantile, --survival and --mean."
        )
    criterion = criteria[0] if criteria else "D"
    if schemes:
        return lg.sample_size(model, schemes[0], criterion, **given)
    if args.cost:
        prices = options.assignments([given.pop("cost")])
        if prices.keys() - {"unit", "failure", "time", "variance"}:
            raise DataError(
                f"--cost is {args.cost!r}. Price only unit, failure, time and variance."
            )
        criterion = lg.Cost(**prices, of=criterion)
    search: Any = {
        "front": lg.removal_front,
        "failures": lg.optimal_removals,
        "early": lg.optimal_control_times,
    }.get(task, lg.optimal_inspections)
    given.pop("front", None)
    return search(model, criterion=criterion, seed=args.seed, n_jobs=args.jobs, **given)


def _described(result: Any) -> tuple[str, dict[str, Any]]:
    """The text and the JSON. A scheme that stands alone also gets the spread of its duration."""
    from lifegen.planning.criteria import label

    if isinstance(result, lg.Front):
        plans = [_facts(plan, "value information duration failures se") for plan in result]
        about = {"criterion": label(result[0].criterion), "proven": result.proven}
        return str(result), {**about, "plans": plans, "notes": result.notes}
    if isinstance(result, lg.Plan):
        spread = _spread(result.model, result.scheme)
        facts = _facts(result, "value information duration failures se proven fixed notes")
        table = result.table()
        lines = [*table.below[:2], _spread_text(spread), *table.below[2:]]
        return table._replace(below=lines).text(), {
            "criterion": label(result.criterion),
            **facts,
            **spread,
        }
    names = "information duration relative_duration failures se efficiency"
    rows = [{**_facts(row, names), **_spread(result.model, row.scheme)} for row in result]
    details = [
        [
            row.name,
            facts["duration_sd"],
            *facts["duration_quantiles"].values(),
            facts.get("entropy"),
        ]
        for row, facts in zip(result, rows, strict=True)
    ]
    header = [
        "duration of",
        "sd",
        "5%",
        "median",
        "95%",
        "entropy" if any(row[-1] for row in details) else "",
    ]
    return f"{result}\n\n{Table([], header, details).text()}", {
        "schemes": rows,
        "notes": result.notes,
    }


def _facts(result: Any, names: str) -> dict[str, Any]:
    from lifegen.output.saving import encode

    return {
        "scheme": encode(result.scheme),
        **{name: getattr(result, name) for name in names.split()},
    }


def _spread(model: Any, scheme: Any) -> dict[str, Any]:
    from lifegen.expectations.counts import MAX_FOLLOWED

    quantiles = lg.duration_quantile(model, scheme, [0.05, 0.5, 0.95]).tolist()
    facts = {
        "duration_sd": lg.duration_sd(model, scheme),
        "duration_quantiles": dict(zip(("0.05", "0.5", "0.95"), quantiles, strict=True)),
    }
    if isinstance(scheme, lg.Inspection) and scheme.n <= MAX_FOLLOWED:
        facts["entropy"] = lg.entropy(model, scheme)
    return facts


def _spread_text(spread: dict[str, Any]) -> str:
    low, _, high = spread["duration_quantiles"].values()
    return f"duration: sd {spread['duration_sd']:.4g}, 5% to 95% from {low:.6g} to {high:.6g}"
