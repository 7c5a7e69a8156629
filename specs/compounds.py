"""The compounds that are compiled with lifegen. `compare` tries them when the data call for it."""

NAMES = (
    "limited(weibull)",
    "limited(lognormal)",
    "mixture(weibull, weibull)",
    "competing(weibull, weibull)",
)
