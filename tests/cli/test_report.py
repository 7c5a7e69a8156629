"""The HTML report: complete, self-contained, and with users' text as text."""

import base64
from html.parser import HTMLParser

import numpy as np

from support import data_file

MARKUP = "<script>a</script>$x^$&amp;"
TAGS = """html head meta title style body h1 h2 h3 p ul li div details summary table thead tbody tr
th td img footer"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.images = "", set(), []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            kind, content = dict(attributes)["src"].split(",")
            self.images.append((kind, base64.b64decode(content)[:4]))

    def handle_data(self, data):
        self.text += data + "\n"


def test_a_page_has_the_data_the_ranking_the_fit_and_the_warnings(cli, tmp_path):
    given = ["--family", "exponential", "--period", 100, 200, "-o", tmp_path / "page.html"]
    status, out, err = cli("report", data_file("circuits"), *given)
    page = Page(tmp_path / "page.html")
    assert (status, err, "exponential does not fit" in out) == (0, "", True)
    assert page.images == [("data:image/png;base64", b"\x89PNG")] * 5
    for words in (
        *("4,156 units", "running at 1370", "the best is limited(", "Families by AICc"),
        *("exponential by maximum", "B10 life", "Failures to come", "exponential does not fit"),
    ):
        assert words in page.text


def test_users_text_stays_text_and_a_group_without_a_fit_is_explained(cli, tmp_path):
    path, times = tmp_path / "<b>.csv", np.random.default_rng(1).weibull(2, 14)
    rows = [f"{t},{MARKUP if i % 2 else 'wear'},{MARKUP}" for i, t in enumerate(times)]
    path.write_text("\n".join(["hours,cause,lot", *rows, "5,,idle"]))
    given = ["--by", "lot", "--mode", "cause", "--families", "weibull", "--title", MARKUP]
    status = cli("report", path, *given, "--survival", 1, "-o", tmp_path / "page.html")[0]
    page = Page(tmp_path / "page.html")
    assert (status, page.tags) == (1, set(TAGS.split()))
    assert page.text.count(MARKUP) == 2 + 1 + 7 + 1  # titles, the group, its rows, the mode
    assert ("<b>.csv" in page.text, "there are no failures" in page.text) == (True, True)


def test_the_data_file_is_never_overwritten(cli, tmp_path):
    (path := tmp_path / "lives.csv").write_text("hours\n1\n2\n4\n")
    status, _, err = cli("report", path, "-o", path)
    assert (status, "is the data file" in err, path.read_text()) == (1, True, "hours\n1\n2\n4\n")
