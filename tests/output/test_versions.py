"""What came after the first version of the saved format."""

import json

import pytest

import lifegen as lg
from lifegen.estimation.estimate import Estimate
from support import real_sample

FIT = lg.fit("weibull", real_sample("genfan"))


def saved(result, folder):
    lg.save(result, folder / "result.json")
    return json.loads((folder / "result.json").read_text()), lg.load(folder / "result.json")


def test_a_result_that_uses_nothing_new_is_written_as_version_1(tmp_path):
    for result in (FIT, lg.Hybrid([1, 2], 5.0)):
        document, _ = saved(result, tmp_path)
        assert document["version"] == 1
        assert not {"notes", "at_least", "cutoff"} & {*document, *document.get("sample", ())}


def test_notes_are_kept(tmp_path):
    noted = Estimate(*FIT.fields()[:-1], ("inf", "A second peak is nearly as high."))
    assert saved(noted, tmp_path)[1].notes == noted.notes


@pytest.mark.parametrize(
    "make",
    [
        lambda: lg.Hybrid([1, 2], 5.0, at_least=1),
        lambda: lg.Hybrid([1, 2], 5.0, at_least=1).sample([7.0]),
        lambda: lg.Sample([1, 2], [1, 2], cutoff=[3, float("inf")]),
        lambda: lg.Sample([1, 2], [1, 2], [0.5, 2]),
        lambda: lg.FirstFailure([1, 2], group=3),
        lambda: lg.forecast(FIT, [100, 1000], side="upper"),
        lambda: lg.Accelerated(FIT.model, {"type[nan]": 0.5}, {"type": "inf"}),
    ],
)
def test_what_an_earlier_lifegen_cannot_read_is_version_2(make, tmp_path):
    result = make()
    document, loaded = saved(result, tmp_path)
    assert (document["version"], loaded, type(loaded)) == (2, result, type(result))


def test_modes_and_demonstrations(tmp_path):
    sample = lg.Sample.right_censored([3, 5, 8, 9, 12, 15], [1, 1, 1, 1, 1, 0])
    modes = lg.fit_modes("weibull", sample, ["1e3", "2", "1e3", "2", "2", ""])
    loaded = saved(modes, tmp_path)[1]
    assert (str(loaded), type(loaded), type(loaded["2"])) == (str(modes), lg.Modes, lg.Fit)
    test = lg.Demonstration(0.9, 100.0, 22, 100.0, 0, 0.9)
    assert saved(test, tmp_path)[1] == test
