import argparse
import dataclasses
import json

from lifegen.cli.data import add_data
from lifegen.reading.options import Options, spelled


def test_every_option_has_the_flag_that_messages_name():
    parser = argparse.ArgumentParser(allow_abbrev=False)
    add_data(parser)
    for name in {field.name for field in dataclasses.fields(Options)} - {"by"}:
        flag = spelled(name, "x").partition("(")[2].split()[0]
        assert getattr(parser.parse_args(["-", flag, "x"]), f"read_{name}") in ("x", ["x"])


def test_dates_on_the_command_line(cli, tmp_path):
    path = tmp_path / "returns.csv"
    path.write_text("Shipped,Returned\n01/02/2024,03/02/2024\n02/02/2024,\n")
    status, _, error = cli("fit", "exponential", path, "--as-of", "2024-02-10")
    assert (status, "--dates dmy" in error) == (1, True)
    _, output, _ = cli(
        "fit", "exponential", path, "--as-of", "2024-02-10", "--dates", "dmy", "--json"
    )
    assert [round(value, 6) for value in json.loads(output)["params"].values()] == [10]
