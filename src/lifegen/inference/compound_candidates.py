"""The compounds that join a ranking of single families, when the data call for them."""

from __future__ import annotations

from collections.abc import Sequence

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.one_sample import estimate
from lifegen.models.catalogue import from_spec
from lifegen.models.compound import shipped
from lifegen.support.errors import BuildError, DataError, NoMaximumError
from lifegen.support.parallel import with_progress

from .misfit import misfit

_DOUBT = 0.05  # the p-value below which the best single family fits badly
_FEWEST = 10  # failures, for two parts to be tried without such doubt


def compound_candidates(
    fits: Sequence[Estimate], criterion: str, taken: set[str], progress: bool | None
) -> tuple[list[Estimate], list[str]]:
    """The fits to add to these, whose best is first; and notes on any that were tried in vain.

    A compound is ranked if it improves on its part alone, and if there is a reason to: most units
    survive (for a limited population), the best family fits badly, or it beats that even by BIC.
    """
    best, sample = fits[0], fits[0].sample
    scores = {fit.family: getattr(fit, criterion) for fit in fits}
    fits_badly, added, in_vain, notes = misfit(best).p_value < _DOUBT, [], [], []
    sources = list(shipped())
    for source in with_progress(sources, len(sources), progress, "compare", "compound"):
        name = source.name
        is_limited = name.startswith("limited(")
        is_due = fits_badly or (is_limited and sample.survivors > sample.failures)
        is_possible = sample.survivors > 0 if is_limited else is_due or sample.failures >= _FEWEST
        if name in taken or not is_possible:
            continue
        try:
            fit = estimate(Estimate, from_spec(name, source.text), sample, "mle", {})
        except BuildError as error:
            if is_due:
                notes.append(f"Not tried, {name}: {error}")
            continue
        except (DataError, NoMaximumError):
            if is_due:
                in_vain.append(name)
            continue
        structure = fit.family.structure
        assert structure is not None
        alone = min(scores.get(part, float("inf")) for part in structure.parts)
        if getattr(fit, criterion) < alone and not fit.on_edge and (is_due or fit.bic < best.bic):
            added.append(fit)
        elif is_due:
            in_vain.append(name)
    if in_vain:
        notes.append(f"Also tried, with no maximum or no gain: {', '.join(in_vain)}.")
    return added, notes
