"""Which family a report leads with, and which others the data cannot tell from it.

The best of two dozen families by a criterion is often a lucky one, or one that assumes its shape.
So the two that engineers know hold the lead, until the data clearly reject both.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from lifegen.estimation.criteria import CRITERIA, Criteria
from lifegen.samples.sample import Sample

USUAL = {"weibull": "Weibull", "lognormal": "lognormal"}  # and each as it is written in a sentence
# Gaps in the criterion. Up to 2 is no evidence, and over 10 leaves a family essentially no support
# (Burnham and Anderson 2002). Those within 6 hold the best model about 95% of the time (Richards
# 2008).
_PREFERRED, _ALIKE, _REJECTED = 2, 6, 10


@dataclass(frozen=True, eq=False)
class Candidate(Criteria):
    """One family's `fits` to the groups of a sample; one fit, under None, if there are none."""

    name: str
    fits: Mapping[str | None, Any]
    sample: Sample

    @property
    def loglik(self) -> float:
        return float(sum(fit.loglik for fit in self.fits.values()))

    @property
    def free_count(self) -> int:
        return sum(fit.free_count for fit in self.fits.values())

    @property
    def written(self) -> str:
        return USUAL.get(self.name, self.name)


class Choice(NamedTuple):
    lead: Candidate
    reason: str
    alike: list[Candidate]  # the others that fit about as well or better, best first
    criterion: str
    is_rejected: bool  # as only a family that was asked for can be


def choose(ranked: Sequence[Candidate], criterion: str, asked: Candidate | None) -> Choice:
    """`ranked` is best first. A family with fewer parameters than the lead is no rival to it."""
    usual = [each for name in USUAL for each in ranked if each.name == name]
    if not math.isfinite(getattr(asked or (usual or ranked)[0], criterion)):
        criterion = "aic"  # too few units for the correction
    name = CRITERIA[criterion]

    def gap(one: Candidate, other: Candidate) -> float:
        return float(getattr(one, criterion) - getattr(other, criterion))

    if asked:
        lead, reason = asked, f"The page uses the {asked.written} family, as was asked."
        if len(ranked) > 1:
            reason += f" Of {len(ranked)} families fitted, the best is {ranked[0].name}"
            behind = gap(asked, ranked[0])
            reason += f", by {behind:.1f} in {name}." if behind > 0.05 else "."
    elif not usual:
        lead = ranked[0]
        reason = (
            f"Neither the Weibull nor the lognormal was fitted. Of the {len(ranked)} that were, "
            f"the best by {name} is {lead.name}, and the page uses it."
        )
    else:
        lead, reason = _among_usual(usual, ranked, gap, name)
    rivals = [each for each in ranked if each.free_count >= lead.free_count]
    best = min([lead, *rivals], key=lambda each: getattr(each, criterion))
    reach = max(_ALIKE, gap(lead, best))
    alike = [each for each in rivals if each.name != lead.name and gap(each, best) <= reach]
    return Choice(lead, reason, alike, criterion, bool(asked) and gap(lead, best) > _REJECTED)


def _among_usual(
    usual: Sequence[Candidate], ranked: Sequence[Candidate], gap: Any, name: str
) -> tuple[Candidate, str]:
    first, better = usual[0], max(usual, key=lambda each: each.loglik)
    both = " and ".join(f"the {each.written}" for each in usual)
    for each in ranked:  # to reject, a family must gain by its fit, and not by its size
        if min(gap(better, each), 2 * (each.loglik - better.loglik)) > _REJECTED:
            return each, (
                f"The data clearly reject {'both ' * (len(usual) > 1)}{both}: {each.name} is "
                f"better by {gap(better, each):.1f} in {name}, where more than {_REJECTED} "
                "rejects. So the page uses that."
            )
    ahead = gap(first, better)
    lead = better if ahead > _PREFERRED else first
    if lead is not first:
        why = f"it is better than the {first.written} by {ahead:.1f} in {name}"
    elif len(usual) > 1 and (ahead := gap(usual[1], first)) > _PREFERRED:
        why = f"it is better than the {usual[1].written} by {ahead:.1f} in {name}"
    else:
        why = "it is the usual family for lives"
        why += f", and the data do not tell it from the {usual[-1].written}" * (len(usual) > 1)
    reason = f"The page uses the {lead.written}: {why}."
    if others := len(ranked) - len(usual):
        reason += (
            f" To take the lead, another family must be better than {'both' if usual[1:] else 'it'}"
            f" by {_REJECTED} in {name}, and none of the {others} that were fitted is."
        )
    return lead, reason
