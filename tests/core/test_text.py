import csv
import io
import random
from fractions import Fraction

import numpy as np
import pytest

from lifegen.core.text.cells import distinct, plain_numbers, selected, shapes
from lifegen.core.text.fields import Splitter


def column(cells):
    return "".join(cell + "\0" for cell in cells).encode(), len(cells)


def test_numbers_are_correctly_rounded():
    rng = random.Random(1)
    cells = ["9007199254740993", "4503599627370497.5", "1e23", "5e-324", "1e400", "-0", ".5", "5."]
    for _ in range(20_000):
        value = rng.random() * 10.0 ** rng.randint(-12, 20)
        middle = (Fraction(value) + Fraction(np.nextafter(value, np.inf))) / 2
        places = 18 - len(str(int(middle)))  # the 18 digits nearest to a tie
        near = f"{round(middle * Fraction(10) ** places)}e{-places}"
        cells += [repr(value), f"{value:.4f}", f"{-value:.18e}", near]
    values, marks = plain_numbers(*column(cells), ord("."))
    assert values.tobytes() == np.array(list(map(float, cells))).tobytes()
    assert not marks.any()


def test_other_cells_are_left_to_the_caller():
    cells = ["1,5+", "", "1.5", "+", "1e", "-", "1,2,3", "inf", "1" * 99, "1e" + "9" * 30]
    values, marks = plain_numbers(*column(cells), ord(","))
    assert (values[0], marks.tolist()) == (1.5, [1, 0, *[2] * 8])
    assert np.isnan(values[1:]).all()
    with pytest.raises(ValueError, match="expected 3 cells"):
        plain_numbers(b"1\0", 3, ord("."))


def test_labels_and_shapes():
    rng = random.Random(2)
    cells = [rng.choice(["", "é", str(rng.randrange(3000))]) for _ in range(9000)]
    labels, codes = distinct(*column(cells))
    assert labels == list(dict.fromkeys(cells))
    assert [labels[code] for code in codes] == cells
    assert shapes(*column(["1.250", "9.003", "0.250", "12 h", "70 h"])) == [
        "1.250",
        "0.250",
        "12 h",
    ]
    assert selected(column(["a", "", "bc"])[0], np.array([0, 1, 1], np.uint8)) == b"\0bc\0"


@pytest.mark.parametrize("separator", ",;\t")
def test_fields_are_those_that_the_csv_module_wrote(separator):
    rng = random.Random(3)
    for _ in range(200):
        rows = [
            [
                "x" + "".join(rng.choices('a1é ,;\t"\n\r\u00a0\u2009', k=rng.randrange(4)))
                for _ in "abc"
            ]
            for _ in range(4)
        ]
        text = io.StringIO(newline="")
        csv.writer(text, delimiter=separator).writerows(rows)
        expected = [[cell.strip() for cell in row] for row in rows]
        one, all_ = (Splitter(text.getvalue().encode(), ord(separator), True) for _ in "ab")
        assert list(iter(one.row, None)) == expected
        all_.start(3)
        assert all_.fill(b"", ord("#")) is None
        assert all_.finish()[0] == [column(cells)[0] for cells in zip(*expected, strict=True)]
