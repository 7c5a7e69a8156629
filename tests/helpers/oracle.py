"""A spec's formulas exactly as typed, in mpmath. It shares no code with the generator."""

import re
import tomllib

import mpmath

mp = mpmath.mp.clone()
mp.dps = 60


def _share(is_complement, tail):
    """A probability from its smaller tail, which needs no more digits however deep it is."""
    with mp.workdps(min(mp.dps, 140)):
        value = tail()
    return 1 - value if is_complement else value


def _gamma_tail(a, x):
    return mp.gammainc(a, *((x, mp.inf) if x > a else (0, x)), regularized=True)


def _beta_tail(a, b, x, y):
    return mp.betainc(*((b, a, 0, y) if x > 0.5 else (a, b, 0, x)), regularized=True)


_FUNCTIONS = """exp expm1 log log1p sqrt sign erf erfc gamma loggamma sin cos tan sinh cosh tanh
    asin acos atan asinh acosh atanh beta besseli besselk lambertw"""
_NAMES = {
    **{name: getattr(mp, name) for name in _FUNCTIONS.split()},
    "Phi": lambda z: _share(z > 0, lambda: mp.ncdf(-abs(z))),
    "gammainc": lambda a, x: _share(x > a, lambda: _gamma_tail(a, x)),
    "gammaincc": lambda a, x: _share(x <= a, lambda: _gamma_tail(a, x)),
    "betainc": lambda a, b, x: _share(x > 0.5, lambda y=1 - x: _beta_tail(a, b, x, y)),
    "pi": mp.pi,
    "inf": mp.inf,
    "mpf": mp.mpf,
}
_DIGITS = (0, 60, 180, 420, 820, 2000)  # what a formula may lose, tried in turn


class Oracle:
    """It needs a cdf, an sf or a cumulative hazard, and differences that if there is no pdf."""

    def __init__(self, spec_text):
        table = tomllib.loads(spec_text)
        self.names, self._parts = list(table["parameters"]), table.get("define", {})
        sf = table.get("sf") or f"exp(-({table.get('cumulative_hazard')}))"
        self._cdf = self._compile(table.get("cdf") or f"1 - ({sf})")
        self._pdf = self._compile(table["pdf"]) if "pdf" in table else self._slope
        self._ends = [self._compile(str(end)) for end in table["support"]]
        self._lost, self._values = {}, {}

    def _compile(self, text):
        for part, formula in reversed(self._parts.items()):
            text = re.sub(rf"\b{part}\b(?!\()", f"({formula})", text)
        text = re.sub(r"(?<![\w.])\d+\.?\d*(e-?\d+)?", r"mpf('\g<0>')", text.replace("^", "**"))
        name = rf"\b({'|'.join(self.names)})\b(?!\()"
        text = re.sub(name, lambda match: f"theta[{self.names.index(match[0])}]", text)
        return eval(f"lambda x, theta: {text}", dict(_NAMES))

    def _slope(self, x, theta):
        step = min(abs(x) + 1, *(abs(x - end) for end in self.support(theta))) / mp.mpf(10) ** 40
        return (self._cdf(x + step, theta) - self._cdf(x - step, theta)) / (2 * step)

    def _settled(self, formula, x, theta):
        """The value, with as many more digits as it loses, and as 1 - cdf would."""

        def at(lost):
            key = formula, x, tuple(theta), mp.dps + lost
            if key not in self._values:
                with mp.extradps(lost):
                    self._values[key] = formula(mp.mpf(x), theta)
            return self._values[key]

        def is_enough(lost):
            try:
                value, finer = at(lost), at(lost + 25)
            except ZeroDivisionError:
                return False
            size = min(finer, 1 - finer) if formula is self._cdf else finer
            return abs(value - finer) < abs(size) * mp.mpf(10) ** (15 - mp.dps)

        near = formula, x, mp.dps, tuple(f"{float(value):.8g}" for value in theta)
        if near not in self._lost:
            self._lost[near] = next(filter(is_enough, _DIGITS[:-1]), _DIGITS[-1])
        return at(self._lost[near])

    def support(self, theta):
        return [end(None, theta) for end in self._ends]

    def pdf(self, x, theta):
        low, high = self.support(theta)
        return self._settled(self._pdf, x, theta) if low <= x <= high else mp.zero

    def cdf(self, x, theta):
        low, high = self.support(theta)
        return mp.zero if x <= low else mp.one if x >= high else self._settled(self._cdf, x, theta)

    def log_probability(self, lower, upper, theta):
        theta = [mp.mpf(value) for value in theta]
        if lower == upper:
            return mp.log(self.pdf(lower, theta))
        return mp.log(self.cdf(upper, theta) - self.cdf(lower, theta))

    def loglik(self, sample, theta):
        entry = [-mp.inf] * len(sample) if sample.entry is None else sample.entry
        return sum(
            int(count)
            * (self.log_probability(low, high, theta) - self.log_probability(late, mp.inf, theta))
            for low, high, count, late in zip(
                sample.lower, sample.upper, sample.count, entry, strict=True
            )
        )


def derivatives(function, theta):
    """The value, gradient and Hessian as floats, by central differences of 1e-15."""
    size, step = len(theta), mp.mpf(10) ** -15

    def at(*moves):
        point = [mp.mpf(value) for value in theta]
        for index, sign in moves:
            point[index] += sign * step
        return function(point)

    value = at()
    ahead, behind = ([at((j, sign)) for j in range(size)] for sign in (1, -1))
    bends = [a - 2 * value + b for a, b in zip(ahead, behind, strict=True)]
    hessian = [[float(bends[j] / step**2)] * size for j in range(size)]
    for j in range(size):
        for k in range(j):
            both = at((j, 1), (k, 1)) - 2 * value + at((j, -1), (k, -1))
            hessian[j][k] = hessian[k][j] = float((both - bends[j] - bends[k]) / (2 * step**2))
    gradient = [float((a - b) / (2 * step)) for a, b in zip(ahead, behind, strict=True)]
    return float(value), gradient, hessian
