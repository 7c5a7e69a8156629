"""Results as pandas frames."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from lifegen.support.errors import LifegenError


def data_frame(rows: Iterable[dict[str, Any]] | dict[str, Any]) -> Any:
    """From its rows, or from a dict of its columns."""
    try:
        import pandas  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise LifegenError("to_frame needs pandas. Run `pip install pandas`.") from None
    return pandas.DataFrame(rows)
