"""Specs that must be refused, with the file, the key and the evidence."""

import pytest

import lifegen as lg
from lifegen.codegen.pipeline import code_of
from lifegen.codegen.read.source import Source

GOOD = {"pdf": '"exp(-x/s)/s"', "cdf": '"1 - exp(-x/s)"', "support": '["0", "inf"]'}


def generate(parameters='s = "positive"', **keys):
    lines = [f"{key} = {value}" for key, value in (GOOD | keys).items() if value is not None]
    return code_of(Source("mine", "\n".join([*lines, "[parameters]", parameters]), "mine.toml"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pdf": '"exp(-x/s)"'}, "pdf is not the derivative of the cdf: at s = .*slope is"),
        ({"pdf": '"exp(-x/s)/s*(1 + 1e-6)"'}, "pdf is not the derivative"),
        (
            {"pdf": '"exp(-x/s)/s/2"', "cdf": '"(1 - exp(-x/s))/2"'},
            "cdf must run from 0 to 1.*0.5, not 1",
        ),
        ({"support": '["1", "inf"]'}, "cdf must run from 0 to 1"),
        ({"support": '["inf", "0"]'}, "support .* is empty"),
        ({"cdf": '"1 - exp(-x/s) if x < 1 else 1 - exp(-x/s)/2"'}, "cdf jumps"),
        ({"sf": '"exp(-2*x/s)"'}, "sf is .* but 1 - cdf"),
        ({"quantile": '"s*p"'}, "quantile does not invert"),
        ({"standardized": '"x*s"'}, "standardized does not determine the cdf"),
        ({"cdf": None, "pdf": None}, "a formula is missing"),
        ({"hazard": '"2/s"'}, "hazard is .* but pdf/sf is"),
        ({"cumulative_hazard": '"x*s"'}, "cumulative_hazard is .* but -log"),
        ({"cdf": None, "pdf": None, "sf": '"exp(-x/s)/2"'}, "sf implies a cdf that must run"),
        ({"parameters": 's = "positive"\n[define]\ns = "x"'}, "define.s is a parameter already"),
        ({"parameters": 's = "positive"\n[define]\nu = "v"\nv = "x"'}, "define.u has the unknown"),
        ({"standardised": '"x/s"'}, "unknown key. Did you mean standardized"),
        ({"pdf": '"exp(-x/t)/s"'}, "pdf has the unknown name 't'"),
        ({"pdf": '"ln(x)"'}, "pdf has the unknown function 'ln'. Did you mean log"),
        ({"pdf": '"2x"'}, "pdf .* write every product with"),
        ({"pdf": '"1/(x - x)"'}, "pdf is not a finite real number"),
        ({"parameters": 's = "positive"\nt = "real"'}, "parameters.t is unused"),
        ({"parameters": 's = "big"'}, "parameters.s is 'big', not a range"),
        ({"parameters": '"s; import os" = "real"'}, "cannot have the name"),
        ({"pdf": "exp("}, "not valid TOML"),
        ({"pdf": f'"{"x+" * 1500}x"'}, "pdf has 3001 characters"),
        ({"pdf": f'"{"x+" * 400}x"'}, "pdf has 400 operations"),
        ({"pdf": f'"{"(" * 40}x{")" * 40}"'}, "pdf is nested"),
        ({"pdf": '"9**9**9**9"'}, "pdf has a constant exponent"),
        ({"pdf": '"((((9**99)**99)**99)**99)**99"'}, "pdf has a constant beyond"),
        ({"pdf": '"1e999999999"'}, "pdf has the number"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(lg.SpecError, match=f"^mine.toml: .*{message}"):
        generate(**keys)


@pytest.mark.parametrize(
    "code",
    [
        "open('ran', 'w')",
        "__import__('os').mkdir('ran')",
        "x.__class__",
        "[x for x in x]",
        "(lambda: 1)()",
        "exec(x)",
    ],
)
def test_code_is_refused_and_never_run(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(lg.SpecError, match="pdf"):
        generate(pdf=f'"{code}"')
    assert not list(tmp_path.iterdir())


def test_no_text_of_a_spec_reaches_the_code():
    code = generate(description="'''\"\"\"\nimport marker  # */'''  # marker")
    assert "marker" not in code


@pytest.mark.parametrize("name", ["lambda", "gamma", "beta", "E", "S", "N", "I", "λ", "int", "n"])
def test_any_name_is_an_ordinary_parameter(name):
    formulas = {key: GOOD[key].replace("s", name) for key in ("pdf", "cdf")}
    assert "table.size = 1" in generate(f'"{name}" = "positive"', **formulas)
