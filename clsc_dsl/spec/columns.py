"""Reads the columns of an open table as labels, as new names, or as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clsc_dsl.spec.fields import is_unlimited
from clsc_dsl.spec.findings import Unusable, listing, quote
from clsc_dsl.spec.grid import Cell, Positions, as_text
from clsc_dsl.spec.labels import Labels
from clsc_dsl.spec.numbers import NO_NUMBER, Reading, read_number
from clsc_dsl.spec.tables import OpenTable, Reported, breakage
from clsc_dsl.spec.text import fold, tidy

_TOTAL = r"(?:grand |sub-? ?)?(?:totals?|totale|totaal|totaux|totais|sum|summe|gesamt|gesamtergebnis)"
_IS_TOTAL = re.compile(rf"{_TOTAL}(?: geral| général| general)? ?:?|{_TOTAL} \(.*\)").fullmatch
_SUBTOTAL = re.compile(rf"{_TOTAL}:? (.+)|(.+) {_TOTAL}").fullmatch
_RECALCULATE = "Mend it in a spreadsheet program and save the file again."


def is_total(cell: Cell) -> bool:
    return _IS_TOTAL(fold(as_text(cell))) is not None


def _not_a_label(table: OpenTable, row: int, column: int) -> Unusable | None:
    cell = table.cell(row, column)
    if cause := breakage(cell):
        return table.fault(row, column, f"the cell holds {cause}.", _RECALCULATE)
    if is_total(cell) or (cell == "" and any(map(is_total, table.grid.row(row)))):
        return table.fault(row, column, "this is a total row, which would count twice.", table.skip_hint(row))
    if cell == "":
        return table.fault(row, column, "the label is empty.", f"Fill it in. A total or a note? {table.skip_hint(row)}")
    if cell == table.headers[column] and table.grid.row(row) == table.headers:
        return table.fault(row, column, "the header is repeated.", table.skip_hint(row))
    return None


def unknown_label(table: OpenTable, row: int, column: int, labels: Labels) -> Unusable:
    cell = table.cell(row, column)
    text = as_text(cell).strip()
    if len(found := labels.stored(cell, table.options.case == "exact")) > 1:
        names = " or ".join(quote(labels.names[at]) for at in found[:4])
        cause = "differ only in case or spacing" if isinstance(cell, str) else "a workbook stores alike"
        return table.fault(row, column, f"{quote(text)} could be {names}, which {cause}.", "Type it exactly, as text.")
    hint = table.findings.suggest(text, labels.names, labels.many)
    if not text.isascii() and (table.assumed_encoding or table.options.encoding):
        hint += f" The file was read as {table.options.encoding or 'Windows-1252'}: if it is not, give its `encoding:`."
    elif table.grid.filled[row] == 1 < table.grid.filled[table.top]:
        hint += f" A note? {table.skip_hint(row)}"
    elif not hint.startswith("Did") and row != table.top:
        hint += " To use only some rows, add `where:`."
    return table.fault(row, column, f"{quote(text)} is not {labels.one}.", hint)


def read_labels(table: OpenTable, column: int, labels: Labels) -> Positions:
    """Each row's position in `labels`, or -1 after reporting that it has none."""
    inverse, codes = pd.factorize(table.grid.codes(table.rows, column))
    found = (labels.stored(table.grid.cells[code], table.options.case == "exact") for code in codes)
    positions = np.array([each[0] if len(each) == 1 else -1 for each in found], dtype=np.int64)
    if (positions < 0).any():
        first = table.rows[np.unique(inverse, return_index=True)[1][positions < 0]]
        table.refuse(first, lambda row: _not_a_label(table, row, column) or unknown_label(table, row, column, labels))
    return positions[inverse]


def read_names(table: OpenTable, column: int) -> tuple[list[str], Positions]:
    """The distinct names that a column defines, and each row's position among them. Raises `Reported`."""
    grid, case = table.grid, table.options.case
    inverse, codes = pd.factorize(grid.codes(table.rows, column))
    first = table.rows[np.unique(inverse, return_index=True)[1]].tolist()
    spelt = [tidy(as_text(grid.cells[code])) for code in codes]
    folded = [fold(name) for name in spelt]
    everyone, header = set(folded), fold(as_text(table.headers[column]))
    faults: list[Unusable] = []
    seen: dict[str, int] = {}
    for at, (name, key, row) in enumerate(zip(spelt, folded, first, strict=True)):
        doubtful = key in ("", header) or _IS_TOTAL(key) or breakage(grid.cells[codes[at]])
        if doubtful and (fault := _not_a_label(table, row, column)):
            faults.append(fault)
        elif (part := _SUBTOTAL(key)) and (part[1] or part[2]) in everyone:
            faults.append(
                table.fault(row, column, "this is a total row, which would count twice.", table.skip_hint(row))
            )
        elif (other := spelt[seen.setdefault(key, at)]) != name and case is None:
            message = f"{quote(name)} and {quote(other)} (row {grid.numbers[first[seen[key]]]}) differ only in case."
            hint = "Spell them alike, or add `case: ignore` if they are the same and `case: exact` if they are not."
            faults.append(table.fault(row, column, message, hint))
        elif case == "ignore":
            spelt[at] = other
    if faults:
        table.findings.refuse_some(table.path, faults, len(faults))
        raise Reported
    _doubt_names(table, column, spelt, first)
    order = {name: at for at, name in enumerate(dict.fromkeys(spelt))}
    return list(order), np.array([order[name] for name in spelt], dtype=np.int64)[inverse]


def _doubt_names(table: OpenTable, column: int, names: list[str], rows: list[int]) -> None:
    grid = table.grid
    accented = next((at for at, name in enumerate(names) if not name.isascii()), None)
    if table.assumed_encoding and accented is not None:
        message = f"the file is not UTF-8, so it was read as Windows-1252, which gives {quote(names[accented])}."
        table.warn(table.fault(rows[accented], column, message, "Confirm or correct that with `encoding:`."))
    if len(rows) > 1 and grid.filled[last := rows[-1]] == 1:
        set_apart = grid.numbers[last] - grid.numbers[table.body[np.searchsorted(table.body, last) - 1]] > 1
        if last == table.body[-1] and (set_apart or names[-1].startswith("#") or ": " in names[-1]):
            message = f"{quote(names[-1])} is taken as a name, but it looks like a note."
            table.warn(table.fault(last, column, message, table.skip_hint(last)))


@dataclass
class _Readings:
    """The distinct cells of some columns, read with each decimal mark."""

    codes: NDArray[np.int32]
    point: NDArray[np.float64]
    comma: NDArray[np.float64]
    currencies: dict[str, int]  # each sign's first code

    @classmethod
    def of(cls, table: OpenTable, codes: NDArray[np.int32]) -> "_Readings":
        codes = np.unique(codes)
        point, comma, currencies = np.empty(len(codes)), np.empty(len(codes)), dict[str, int]()
        for at, code in enumerate(codes.tolist()):
            cell = table.grid.cells[code]
            reading = read_number(cell) if isinstance(cell, str) else _stored(cell)
            point[at], comma[at], currency = reading
            if currency:
                currencies.setdefault(currency, code)
        return cls(codes, point, comma, currencies)

    def witnesses(self) -> dict[str, int]:
        """For each decimal mark, the code of a cell that is a number with that mark alone."""
        only = {".": ~np.isnan(self.point) & np.isnan(self.comma), ",": np.isnan(self.point) & ~np.isnan(self.comma)}
        return {mark: int(self.codes[found.argmax()]) for mark, found in only.items() if found.any()}


def _stored(cell: Cell) -> Reading:
    return Reading(cell, cell) if isinstance(cell, float) and np.isfinite(cell) else NO_NUMBER


def read_numbers(
    table: OpenTable, columns: Sequence[int], *, degrees: bool = False, unlimited: bool = False
) -> NDArray[np.float64]:
    """Rows by columns, with NaN for empty cells. Degrees have no thousands, so they are never ambiguous.

    With `unlimited`, that word reads as infinity.
    """
    codes = np.stack([table.grid.codes(table.rows, column) for column in columns], axis=1)
    endless = np.isin(codes, [c for c in np.unique(codes).tolist() if unlimited and is_unlimited(table.grid.cells[c])])
    codes[endless] = 0
    readings = _Readings.of(table, codes)

    def at(code: int, message: str, hint: str) -> Unusable:
        row, column = np.unravel_index(np.argmax(codes == code), codes.shape)
        cell = quote(as_text(table.grid.cells[code]).strip())
        return table.fault(table.rows[row], columns[int(column)], f"{cell} {message}", hint)

    mark = {"point": ".", "comma": ","}.get(table.options.decimal or "", table.options.decimal)
    values = readings.comma if mark == "," else readings.point
    doubtful = readings.codes[np.abs(readings.point - readings.comma) > 0]
    witnesses = readings.witnesses()
    if mark is None and len(witnesses) == 2:
        other = quote(as_text(table.grid.cells[witnesses["."]]))
        message = f"needs a decimal comma, but {other} needs a decimal point."
        raise at(witnesses[","], message, 'Write them alike; `decimal: ","` or `decimal: "."` lists those that differ.')
    if mark is None and degrees:
        values = np.fmin(np.abs(readings.point), np.abs(readings.comma))
        values = np.copysign(values, np.where(np.isnan(readings.point), readings.comma, readings.point))
    elif mark is None:
        mark = next(iter(witnesses), None) or (_mark_elsewhere(table, columns) if len(doubtful) else ".")
        if mark is None:
            code, settled = _by_convention(table, readings, doubtful)
            point, comma = (each[np.searchsorted(readings.codes, code)] for each in (readings.point, readings.comma))
            hint = 'Say which is the decimal mark, with `decimal: "."` or `decimal: ","`.'
            if settled == "no":
                raise at(code, f"is ambiguous: it could be {point:.10g} or {comma:.10g}.", hint)
            if settled == "perhaps":
                table.warn(at(code, f"is read as {point:.10g}, but it could be {comma:.10g}.", hint))
        values = readings.comma if mark == "," else readings.point
    if len({_CURRENCIES.get(sign, sign) for sign in readings.currencies}) > 1:
        signs = listing(readings.currencies)
        raise at(
            list(readings.currencies.values())[-1], f"is one of several currencies ({signs}).", "Convert them to one."
        )
    if len(bad := readings.codes[np.isnan(values) & (readings.codes != 0)]):
        found = np.argwhere(np.isin(codes, bad))
        faults = (_not_a_number(table, table.rows[row], columns[column], mark) for row, column in found)
        table.findings.refuse_some(table.path, faults, len(found))
        raise Reported
    _check_spill(table, columns)
    return np.where(endless, np.inf, values[np.searchsorted(readings.codes, codes)] + 0.0)


_CURRENCIES = {"EUR": "€", "USD": "$", "US$": "$", "GBP": "£"}


def _mark_elsewhere(table: OpenTable, columns: Sequence[int]) -> str | None:
    """The decimal mark of the rows that `where` left out, or else of the table's other columns of numbers."""
    grid, labels = table.grid, {at for role, at in table.roles.items() if role != "value"} | set(table.filters)
    own = _Readings.of(table, np.concatenate([grid.codes(table.body, column) for column in columns]))
    marks = set(own.witnesses())
    for column in () if marks else sorted(set(range(min(len(table.headers), 200))) - labels - set(columns)):
        other = _Readings.of(table, grid.codes(table.body[:10_000], column))
        if not (np.isnan(other.point) & np.isnan(other.comma) & (other.codes != 0)).any():
            marks |= set(other.witnesses())
    return marks.pop() if len(marks) == 1 else None


def _by_convention(table: OpenTable, readings: _Readings, doubtful: NDArray[np.int32]) -> tuple[int, str]:
    """Whether a bare `1.234` may be read as in a clean file, and the cell to name if not.

    Semicolons come from the countries where it means 1234, so there it may not.
    """
    texts = {int(code): str(table.grid.cells[code]).strip() for code in doubtful}
    dressed = next((code for code, text in texts.items() if not re.fullmatch(r"[-+]?\d+\.\d+ ?%?", text)), None)
    if dressed is not None or (table.delimiter == ";" and len(table.headers) > 1):
        return dressed or int(doubtful[0]), "no"
    beside_whole = (readings.point == readings.comma) & (readings.point != 0)
    padded = any(text.endswith("0") for text in texts.values())
    clean = (table.delimiter == "," or len(table.headers) == 1) and not (padded and beside_whole.any())
    return int(doubtful[0]), "yes" if clean else "perhaps"


def _not_a_number(table: OpenTable, row: int, column: int, mark: str | None) -> Unusable:
    cell = table.cell(row, column)
    if cause := breakage(cell):
        return table.fault(row, column, f"the cell holds {cause}.", _RECALCULATE)
    text = as_text(cell).strip()
    if text.startswith("="):
        return table.fault(row, column, f"{quote(text)} is a formula with no stored value.", "Put in its result.")
    if not isinstance(cell, str | float):
        return table.fault(
            row, column, f"{text} is a date, not a number.", "Retype it, in a cell formatted as a number."
        )
    if not np.isnan(read_number(text)[:2]).all():
        return table.fault(row, column, f"{quote(text)} is not a number if the decimal mark is '{mark}'.", "Retype it.")
    return table.fault(row, column, f"{quote(text)} is not a finite number.", "Give a number, or leave the cell empty.")


def _check_spill(table: OpenTable, columns: Sequence[int]) -> None:
    """An unquoted `1,5` in a file with empty trailing columns puts its 5 under no header."""
    after = max(columns) + 1
    if table.delimiter != "," or after >= len(table.headers) or table.headers[after] != "":
        return
    codes = table.grid.codes(table.rows, after)
    digits = [code for code in np.unique(codes) if re.fullmatch(r"[0-9.]+", str(table.grid.cells[code]))]
    if digits:
        row = table.rows[np.argmax(np.isin(codes, digits))]
        raise table.fault(row, after, "there are digits under no header.", "Quote a number that holds a comma.")
