"""CSV files in which users' names stay text when a spreadsheet opens them."""

import io
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_REINTERPRETED = re.compile(
    rf"""\s*( [$€£(]?[.,]?\d[\d\s.,:/%$€£)e+-]*([ap]m)?
            | \d*[\s/-]*{_MONTH}[\s/-]*\d[\d\s,/-]* | \d+[\s/-]*{_MONTH}
            | true | false | \#[a-z/0]+[!?]? )\s*""",
    re.IGNORECASE | re.VERBOSE,
)
_SHOWN_AS_TYPED = re.compile(r"0|[1-9][0-9]{0,10}")
# Where lists are separated by semicolons or tabs, a spreadsheet starts a new cell inside a name.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[ \"]*[=+\-@＝＋－＠'])")
_GUARD = re.compile(r"(^|[;\t\r\n])'")


def safe_csv(frame: pd.DataFrame) -> bytes:
    """The table as CSV, with an apostrophe before text that a spreadsheet would run or change, as `=1+1` or `007`."""
    guarded = pd.DataFrame(
        {
            number: column.array if pd.api.types.is_numeric_dtype(column) else _each_distinct(column, _guard)
            for number, (_, column) in enumerate(frame.items())
        }
    )
    header = [_guard(name) for name in frame.columns]
    text = guarded.to_csv(index=False, header=header, lineterminator="\n")
    if "\r" in text:  # the writer quotes only the characters of its own line end
        text = guarded.to_csv(index=False, header=header, lineterminator="\r\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel misreads accents without the mark


def read_safe_csv(source: Path | str | bytes, numbers: Collection[str] = ()) -> pd.DataFrame:
    """Undo `safe_csv`. Columns are text, but for those in `numbers`, where a cell that is no number becomes NaN."""
    data = source if isinstance(source, bytes) else Path(source).read_bytes()
    raw = pd.read_csv(io.BytesIO(data), header=None, dtype=object, na_filter=False, encoding="utf-8-sig")
    columns = {}
    for _, column in raw.items():
        name, cells = _unguard(column.iloc[0]), column.iloc[1:]
        if name in columns:
            raise ValueError(f"the column {name} appears twice")
        if name in numbers:
            columns[name] = pd.Series(_each_distinct(cells, _number), dtype=float)
        else:
            columns[name] = pd.Series(_each_distinct(cells, _unguard), dtype=str)
    return pd.DataFrame(columns)


def _each_distinct(column: pd.Series, convert: Callable[[Any], Any]) -> np.ndarray:
    codes, distinct = pd.factorize(column.to_numpy(dtype=object))
    return np.array([*map(convert, distinct), None], dtype=object)[codes]


def _guard(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if _REINTERPRETED.fullmatch(value) and not _SHOWN_AS_TYPED.fullmatch(value):
        return "'" + _FORMULA.sub(r"\1'", value)
    return _FORMULA.sub(r"\1'", value)


def _unguard(text: str) -> str:
    return _GUARD.sub(r"\1", text)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
