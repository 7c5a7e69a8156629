"""Han and Kang (2008), Tables 3.1 and 3.2: the MSEs of four AMLEs of the double Rayleigh."""

import lifegen as lg

METHODS = ["amle1", "amle2", "amle3", "amle4"]
# How many of the first and of the last failures are missed, or the ranks that are.
ENDS = "00 01 10 02 20 11 03 30 12 21 13 31 22 23 32 33"
GAPS = {
    20: [{1, 5, 6, 15}, {1, 7, 8, 9, 20}, {3, 4, 5, 10, 11, 16}],
    50: [{1, 25, 26, 45}, {1, 17, 18, 29, 30}, {3, 4, 5, 10, 11, 16}],
}


def schemes():
    for n, gaps in GAPS.items():
        ends = [{*range(1, int(a) + 1), *range(n - int(b) + 1, n + 1)} for a, b in ENDS.split()]
        for missed in ends + gaps:
            yield sorted(missed), lg.MultiplyTypeII(n, sorted(set(range(1, n + 1)) - missed))


if __name__ == "__main__":
    print(f"{'n':>2}  {'missed ranks':25}{'MSE of scale, variants 1 to 4':40}MSE of loc")
    for missed, scheme in schemes():
        study = lg.study(lg.double_rayleigh(0, 1), scheme, METHODS, size=100_000, seed=1)
        cells = [
            f"{study.mse[method][name]:.6f}" for name in ("scale", "loc") for method in METHODS
        ]
        print(f"{scheme.n}  {missed!s:25}{'  '.join(cells)}")
