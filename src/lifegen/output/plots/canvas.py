"""Axes to draw on, safe labels, and files."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError, LifegenError
from lifegen.support.files import write_whole
from lifegen.support.tables import printable


def _figure_class() -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise LifegenError("Plots need Matplotlib. Run `pip install matplotlib`.") from None
    return Figure


def axes(ax: Any) -> Any:
    """The caller's axes, or new ones that pyplot and notebooks will show."""
    if ax is None:
        _figure_class()
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4.8), layout="constrained")[1]
    ax.grid(True, color="0.88", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def plain(text: object) -> str:
    """Matplotlib reads $...$ as mathematics, and hides a label that starts with an underscore."""
    escaped = printable(str(text)).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def time_label(sample: Sample, otherwise: str = "time") -> str:
    """What the lives measure, with their unit, if their table said."""
    return plain(sample.measure or otherwise)


class PlotFile:
    """A figure that needs no screen. Making it checks the path, before any long work."""

    def __init__(self, path: str) -> None:
        self.path, self.kind = path, Path(path).suffix[1:].lower()
        self.figure = _figure_class()(figsize=(7, 4.8), layout="constrained")
        if self.kind not in ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff", "webp"):
            raise DataError(f"{path}: its ending names no kind of image. Use .png, .svg or .pdf.")

    def panels(self, count: int = 1) -> list[Any]:
        columns = min(count, 2)
        rows = -(-count // columns)
        self.figure.set_size_inches(7 * columns, 4.8 * rows)
        return [self.figure.add_subplot(rows, columns, index + 1) for index in range(count)]

    def save(self) -> None:
        content = io.BytesIO()
        self.figure.savefig(content, format=self.kind, dpi=130)
        write_whole(self.path, content.getvalue())
