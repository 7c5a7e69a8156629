"""Fit all suitable families to a file of life data, and rank them by AICc and BIC.

Limited populations and two-part models join them if the data call for it, and there is a warning
if even the best does not fit.

Example: lifegen compare fans.csv --also burr.toml --goodness
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import lifegen as lg

from . import data, inference, options
from .panels import draw_groups

if TYPE_CHECKING:
    from lifegen.api.comparisons import Comparison
    from lifegen.api.fits import Fit
    from lifegen.models.family import Family
    from lifegen.samples.sample import Sample


def configure(parser: argparse.ArgumentParser) -> None:
    data.add_data(parser)
    add_choice(parser)
    options.add_limit(parser)
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_plot(parser)
    options.add_json(parser)


def add_choice(parser: argparse.ArgumentParser) -> None:
    several = {"nargs": "+", "action": "extend", "metavar": "FAMILY"}
    parser.add_argument("--families", help="only these names or specs", **several)  # type: ignore[arg-type]
    parser.add_argument("--also", help="specs to fit beside the built-in families", **several)  # type: ignore[arg-type]
    parser.add_argument("--criterion", default="aicc", choices=["aicc", "bic"])
    parser.add_argument("--goodness", action="store_true", help="test each fit by the bootstrap")


def listed_families(texts: list[str] | None) -> list[Family]:
    """Names that were given apart, or joined by commas."""
    from lifegen.models.names import split_names

    return [lg.family(name) for text in texts or () for name in split_names(text)]


def run(args: argparse.Namespace) -> int:
    plot, samples = options.plot_file(args), data.load(args)
    chosen, also = listed_families(args.families), listed_families(args.also)
    settings = {"criterion": args.criterion, "goodness": args.goodness, "seed": args.seed}
    results: dict[str | None, Comparison] = {}

    def analyse(group: str | None, sample: Sample) -> data.Output:
        found = results[group] = lg.compare(
            sample, chosen or None, also=also, limit=args.limit, n_jobs=args.jobs, **settings
        )
        fits, unranked = ([_facts(fit, found) for fit in each] for each in (found, found.unranked))
        facts = {"criterion": found.criterion, "fits": fits, "failed": found.failed}
        return data.Output(str(found), facts | {"notes": found.notes, "unranked": unranked})

    outputs = data.each_group(samples, analyse)
    draw_groups(args, plot, results)
    return data.show(args, samples, outputs)


def _facts(fit: Fit, found: Comparison) -> dict[str, Any]:
    keys = ("params", "se", "loglik", "aic", "aicc", "bic")
    return {
        "family": fit.family.name,
        **{key: getattr(fit, key) for key in keys},
        "p_value": found.p_values.get(fit.family.name),
        **inference.limit_facts(fit),
    }
