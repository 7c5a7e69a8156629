"""Give Bayes estimates and credible intervals for a file of life data.

A parameter with no --prior gets 1/x if it is positive, and else a flat one. A prior is a SciPy
distribution with numbers for its arguments. --loss may also be balanced about the MLE, as in
'balanced(0.5)' or 'balanced(0.5, linex(1))'.

Example: lifegen posterior weibull fans.csv --prior 'scale=gamma(2, scale=20000)' --interval hpd
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.support.errors import DataError

from . import data, inference, options

if TYPE_CHECKING:
    from lifegen.samples.sample import Sample


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    data.add_data(parser)
    options.add_prior(parser)
    options.add_fixed(parser)
    options.add_quantities(parser)
    options.add_loss(parser)
    parser.add_argument(
        "--approximation",
        choices=["lindley", "tierney-kadane"],
        help="approximate the estimates, as papers do; this gives no intervals",
    )
    parser.add_argument(
        "--interval",
        default="equal",
        choices=["equal", "hpd"],
        help="equal tails (the default), or the shortest interval",
    )
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    parser.add_argument("--size", type=int, help="the draws that the quadrature is to be worth")
    options.add_seed(parser)
    options.add_plot(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from lifegen.inference.bayes.losses import as_loss

    plot, prior, loss = options.plot_file(args), options.priors(args.prior), as_loss(args.loss)
    if args.approximation and (plot or args.size or args.interval != "equal"):
        raise DataError(
            "--approximation gives estimates alone. Leave out --plot, --size and --interval."
        )
    samples, family = data.load(args), lg.family(args.family)
    fixed = family.checked(options.assignments(args.fixed), "--fixed")
    targets = [
        *(name for name in family.parameters if name not in fixed),
        *options.quantities(args),
    ]
    posteriors: dict[str | None, Any] = {}

    def analyse(group: str | None, sample: Sample) -> data.Output:
        if args.approximation:
            return _approximated(args, lg.fit(family, sample, fixed=fixed), prior, targets)
        posterior = lg.posterior(family, sample, prior, fixed, size=args.size, seed=args.seed)
        found = posterior.estimates(targets, args.level, args.interval, loss)
        posteriors[group] = posterior
        text, facts = inference.posterior_output(posterior, found)
        return data.Output(text, {"family": family.name, **facts})

    outputs = data.each_group(samples, analyse)
    if plot and not posteriors:
        raise DataError("There is no posterior to plot. Leave out --plot to see why.")
    if plot:
        panels = plot.panels(len(targets))
        for group, posterior in posteriors.items():
            posterior.plot(targets, panels, level=args.level, method=args.interval, label=group)
        plot.save()
    return data.show(args, samples, outputs)


def _approximated(args: argparse.Namespace, fit: Any, prior: Any, targets: Any) -> data.Output:
    posterior = fit.approximate_posterior(prior, args.approximation)
    found = posterior.estimates(targets, args.loss)
    facts = {"family": fit.family.name, "approximation": posterior.method}
    facts |= {"prior": posterior.prior, "fixed": posterior.fixed, "loss": str(found.loss)}
    facts |= {"notes": found.notes, "rows": [row._asdict() for row in found]}
    return data.Output(str(found), facts)
