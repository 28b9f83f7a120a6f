"""The cells of a CSV file or a sheet, before anything is known about their meaning."""

import csv
import io
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count

import numpy as np
from numpy.typing import NDArray

from clsc_dsl.spec import limits
from clsc_dsl.spec.findings import Unusable
from clsc_dsl.spec.tree import Place


@dataclass(frozen=True)
class Broken:
    """A workbook cell that holds an error, or a formula with no stored value."""

    cause: str


Cell = str | float | date | Broken
Positions = NDArray[np.int64]
DELIMITERS = ("\t", ";", "|", ",")  # a comma last: in a file of one column it is a decimal mark or part of a name


class Grid:
    """Each distinct cell is stored once and rows hold its code, so that a label is cleaned and matched only once.

    Code 0 is the empty cell. Rows keep their own lengths, so one long row does not widen the rest.
    """

    def __init__(self, file: str, rows: Iterable[tuple[int, Sequence[Cell]]]) -> None:
        known: dict[Cell, int] = defaultdict(count().__next__)
        code_of = known.__getitem__
        code_of("")
        codes, starts, numbers = array("i"), array("q", [0]), array("q")
        for number, row in rows:
            if row:
                codes.extend(map(code_of, row))
                starts.append(len(codes))
                numbers.append(number)
                if len(codes) > limits.TABLE_CELLS:
                    raise too_many_cells(file, limits.TABLE_CELLS)
        self.file = file
        self.cells = list(known)
        blank = np.array([isinstance(cell, str) and not cell.strip().strip("\u200b\ufeff") for cell in self.cells])
        flat = np.asarray(codes)
        self._codes = np.append(np.where(blank[flat], 0, flat), np.int32(0))
        self._starts = np.asarray(starts)[:-1]
        self.lengths = np.diff(starts)
        self.numbers = np.asarray(numbers)  # as an editor or a spreadsheet shows them
        self.filled = np.add.reduceat(self._codes != 0, self._starts) if len(numbers) else self.lengths

    def row(self, row: int) -> list[Cell]:
        start = self._starts[row]
        return [self.cells[code] for code in self._codes[start : start + self.lengths[row]]]

    def codes(self, rows: Positions, column: int) -> NDArray[np.int32]:
        return self._codes[np.where(self.lengths[rows] > column, self._starts[rows] + column, -1)]

    def wider_than(self, rows: Positions, width: int) -> Positions:
        """Those of `rows` that have something past their first `width` cells."""
        rows = rows[self.lengths[rows] > width]
        if not len(rows):
            return rows
        seen = np.concatenate([[0], np.cumsum(self._codes != 0)])
        return rows[seen[self._starts[rows] + self.lengths[rows]] > seen[self._starts[rows] + width]]


def too_many_cells(file: str, limit: int) -> Unusable:
    message = f"The table has more than the limit of {limit:,} cells."
    return Unusable(message, "Keep only the rows and columns that the spec uses.", Place(file))


def declared_delimiter(text: str) -> tuple[str | None, str]:
    """The delimiter of Excel's `sep=;` line, and the text with that line blank."""
    match = re.match(r'"?sep=([^\w\n"])"?[,;\t ]*(?=\n|$)', text, re.IGNORECASE)
    return (match[1], text[match.end() :]) if match else (None, text)


def csv_rows(text: str, delimiter: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line on which it starts."""
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            message = "A quote in this row is not closed, or text follows it."
            raise Unusable(message, 'Write a quote inside a quoted cell as "".', Place("", line)) from None


def read_csv(text: str, delimiter: str, file: str) -> Grid:
    """Strict about quotes, as one left open would swallow the rows after it."""
    if '" ' in text and delimiter != " ":
        text = re.sub(rf'(?<!")" +(?={re.escape(delimiter)}|\n|$)', '"', text)
    try:
        return Grid(file, csv_rows(text, delimiter, strict=True))
    except Unusable as fault:
        raise Unusable(fault.message, fault.hint, Place(file, fault.place and fault.place.line)) from None


def as_text(cell: Cell) -> str:
    """A cell as its user would type it: 2027.0 in a workbook is 2027."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    if isinstance(cell, date):
        return cell.isoformat()
    return cell.cause if isinstance(cell, Broken) else cell
