"""Fit all suitable families to a file of life data, and rank them by AICc and BIC.

Example: lifegen compare fans.csv --also burr.toml --goodness
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import lifegen as lg

from . import data, options

if TYPE_CHECKING:
    from lifegen.api.comparisons import Comparison
    from lifegen.samples.sample import Sample


def configure(parser: argparse.ArgumentParser) -> None:
    data.add_data(parser)
    several = {"nargs": "+", "action": "extend", "metavar": "FAMILY"}
    parser.add_argument("--families", help="only these names or specs", **several)  # type: ignore[arg-type]
    parser.add_argument("--also", help="specs to fit beside the built-in families", **several)  # type: ignore[arg-type]
    parser.add_argument("--criterion", default="aicc", choices=["aicc", "bic"])
    parser.add_argument("--goodness", action="store_true", help="test each fit by the bootstrap")
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_plot(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    plot, samples = options.plot_file(args), data.load(args)
    chosen, also = (
        list(map(lg.family, options.split(names))) for names in (args.families, args.also)
    )
    settings = {"criterion": args.criterion, "goodness": args.goodness, "seed": args.seed}
    results: dict[str | None, Comparison] = {}

    def analyse(group: str | None, sample: Sample) -> data.Output:
        found = results[group] = lg.compare(
            sample, chosen or None, also=also, n_jobs=args.jobs, **settings
        )
        fits = [
            {
                "family": fit.family.name,
                **{
                    key: getattr(fit, key)
                    for key in ("params", "se", "loglik", "aic", "aicc", "bic")
                },
                "p_value": found.p_values.get(fit.family.name),
            }
            for fit in found
        ]
        facts = {"criterion": found.criterion, "fits": fits, "failed": found.failed}
        return data.Output(str(found), facts)

    outputs = data.each_group(samples, analyse)
    if plot and results:
        from lifegen.output.plots.canvas import plain

        for ax, (group, found) in zip(plot.panels(len(results)), results.items(), strict=True):
            found.plot(ax)
            if group is not None:
                ax.set_title(plain(f"{args.by} {group}"))
        plot.save()
    return data.show(args, samples, outputs)
