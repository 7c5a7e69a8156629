"""The names of the estimators."""

from __future__ import annotations

from lifegen.support.errors import DataError

CLOSED_FORMS = ("amle", "amle1", "amle2", "amle3", "amle4", "blue", "mre")
DISTANCES = ("ls", "wls", "cvm", "ad")
RANKS = ("rank", "rank_y", "rank_exact", "rank_y_exact")
WITHOUT_ERRORS = (*DISTANCES, *RANKS)  # no likelihood stands behind these, so they need a bootstrap
METHODS = ("mle", "mps", "bcmle", *CLOSED_FORMS, *WITHOUT_ERRORS)
TITLES = {
    "mle": "maximum likelihood",
    "mps": "maximum product of spacings",
    "bcmle": "bias-corrected maximum likelihood",
    "amle": "approximate maximum likelihood",
    **{f"amle{i}": f"approximate maximum likelihood (variant {i})" for i in range(1, 5)},
    "blue": "the best linear unbiased estimator",
    "mre": "the minimum-risk equivariant linear estimator",
    "ls": "least squares",
    "wls": "weighted least squares",
    "cvm": "the least Cramer-von Mises distance",
    "ad": "the least Anderson-Darling distance",
    "rank": "rank regression on X, with Benard's median ranks",
    "rank_y": "rank regression on Y, with Benard's median ranks",
    "rank_exact": "rank regression on X, with exact median ranks",
    "rank_y_exact": "rank regression on Y, with exact median ranks",
}


def score_of(method: str) -> int:
    """How the solver scores a method's rows, as in core/likelihood/rows.pxd."""
    return 0 if method not in DISTANCES else 1 if method == "ad" else 2


def method_name(method: str, variant: int | None = None) -> str:
    """One of METHODS, with any variant joined on."""
    if method not in METHODS:
        raise DataError(f"method is {method!r:.40}. Use one of {', '.join(METHODS)}.")
    if variant is None:
        return method
    if method != "amle" or variant not in (1, 2, 3, 4):
        raise DataError(
            f"variant is {variant!r:.40} with method {method!r}. Only method 'amle' has variants: "
            "1, 2, 3 or 4."
        )
    return f"amle{int(variant)}"
