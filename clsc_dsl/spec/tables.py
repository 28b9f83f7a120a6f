"""Opens a table: finds its delimiter, header and rows, and says where a cell is."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from clsc_dsl.spec.fields import INDICES, Table
from clsc_dsl.spec.findings import Findings, Unusable, closest, listing, quote, suggest
from clsc_dsl.spec.grid import (
    DELIMITERS,
    Broken,
    Cell,
    Grid,
    Positions,
    as_text,
    csv_rows,
    declared_delimiter,
    read_csv,
)
from clsc_dsl.spec.labels import Labels
from clsc_dsl.spec.load import Spec, TableFile
from clsc_dsl.spec.text import decode, fold
from clsc_dsl.spec.tree import KeyPath, Place

_ROLES = (*INDICES, "value", "name", "lat", "lon", "size", "kind")
_ALIASES = {"lat": ("latitude",), "lon": ("longitude", "lng", "long")}
_HEADER_ROWS = 100  # how far down a header is looked for
_ERRORS = (
    "#N/A",
    "#DIV/0!",
    "#REF!",
    "#VALUE!",
    "#NAME?",
    "#NUM!",
    "#NULL!",
    "#SPILL!",
    "#CALC!",
    "#NV",
    "#N/D",
    "###",
)


class Reported(Exception):
    """A table cannot be used, and `Findings` already says why."""


@dataclass
class OpenTable:
    """The rows of a table that a key uses, and which column plays which role."""

    grid: Grid
    options: Table
    path: KeyPath
    findings: Findings
    sheet: str | None
    delimiter: str | None
    assumed_encoding: bool
    top: int = 0  # the header's row
    headers: list[Cell] = field(default_factory=list)
    roles: dict[str, int] = field(default_factory=dict)
    filters: dict[int, int] = field(default_factory=dict)  # column: how many labels `where` keeps
    body: Positions = field(default_factory=lambda: np.zeros(0, int))  # before `where`
    rows: Positions = field(default_factory=lambda: np.zeros(0, int))

    def fault(self, row: int, column: int | None, message: str, hint: str = "") -> Unusable:
        number = int(self.grid.numbers[row])
        where = f"row {number}" if self.sheet is None else f"sheet {quote(self.sheet)}, row {number}"
        if column is not None:
            header = as_text(self.headers[column]).strip() if column < len(self.headers) else ""
            where += f", column {column_letters(column)}" + (f" ({quote(header)})" if header else "")
        return Unusable(f"In {where}: {message}", hint, Place(self.grid.file, number))

    def refuse(self, rows: Collection[int], explain: Callable[[int], Unusable]) -> None:
        self.findings.refuse_some(self.path, map(explain, rows), len(rows))

    def warn(self, doubt: Unusable) -> None:
        self.findings.warn(self.path, doubt.message, doubt.hint, doubt.place)

    def cell(self, row: int, column: int) -> Cell:
        return self.grid.cells[self.grid.codes(np.array([row]), column)[0]]

    def skip_hint(self, row: int) -> str:
        return f"Delete the row, or leave it out with `skip: [{self.grid.numbers[row]}]`."


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def breakage(cell: Cell) -> str | None:
    """What is wrong with a cell that holds a spreadsheet's error in place of a value."""
    if isinstance(cell, Broken):
        return cell.cause
    broken = isinstance(cell, str) and cell.strip().upper().startswith(_ERRORS)
    return f"the spreadsheet error {quote(str(cell).strip())}" if broken else None


class Tables:
    """Opens a spec's tables, parsing each file once however many keys use it."""

    def __init__(self, spec: Spec, findings: Findings) -> None:
        self.spec, self.findings = spec, findings
        self._texts: dict[tuple[str, str | None], tuple[str, bool]] = {}
        self._grids: dict[tuple[str | None, ...], Grid] = {}
        self._books: dict[str, Any] = {}

    def open(
        self,
        options: Table,
        path: KeyPath,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        column: str | None = None,
        across: Labels | None = None,
    ) -> OpenTable:
        """`required` and `optional` are roles; `column` is the header of the first required one. Raises `Reported`."""
        file = self.spec.file(options)
        if file is None or any(gone[: len(path)] == path for gone in self.spec.lost):
            raise Reported
        try:
            wanted = _wanted(options, required, optional, column)
            names = {name for spellings in wanted.values() for name in spellings} | set(map(fold, options.where))

            def score(row: Iterable[Cell]) -> int:
                cells = set(islice(row, 20_000)) - {""}
                labels = sum(bool(across.stored(cell)) for cell in cells) if across else 0
                return 2 * len(names & {fold(as_text(cell)) for cell in cells}) + min(labels, 2)

            table = self._read(file, options, path, score)
            _find_header(table, score, [wanted[role] for role in required])
            _assign_roles(table, wanted, required, column)
            _select_rows(table)
        except Unusable as fault:
            self.findings.refuse(path, fault)
            raise Reported from None
        return table

    def _read(self, file: TableFile, options: Table, path: KeyPath, score: Callable[[list], int]) -> OpenTable:
        if file.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            sheet, grid = self._sheet(file, options, score)
            return OpenTable(grid, options, path, self.findings, sheet, None, False)
        if options.sheet is not None:
            raise Unusable(f"{file.path} is not a workbook, so it has no sheets.", "Remove `sheet`.")
        if (file.path, options.encoding) not in self._texts:
            self._texts[file.path, options.encoding] = decode(file.data, file.path, options.encoding)
        text, assumed = self._texts[file.path, options.encoding]
        declared, text = declared_delimiter(text)

        def fit(delimiter: str) -> tuple[int, int]:
            rows = islice((row for _, row in csv_rows(text[:1_000_000], delimiter) if any(row)), _HEADER_ROWS)
            return max(((score(row), len(row)) for row in rows), key=lambda pair: pair[0], default=(0, 0))

        delimiter = "\t" if options.delimiter == "tab" else options.delimiter or declared or max(DELIMITERS, key=fit)
        key = (file.path, options.encoding, delimiter)
        if key not in self._grids:
            self._grids[key] = read_csv(text, delimiter, file.path)
        return OpenTable(self._grids[key], options, path, self.findings, None, delimiter, assumed)

    def _sheet(self, file: TableFile, options: Table, score: Callable[[list], int]) -> tuple[str, Grid]:
        """With no `sheet`, the only one that has any of the headers looked for: never just the first of several."""
        from clsc_dsl.spec.workbook import Workbook

        if file.path not in self._books:
            self._books[file.path] = Workbook(file.data, file.path)
        book = self._books[file.path]
        names = book.visible if options.sheet is None else [book.find(options.sheet)]
        if len(names) > 1:
            grids = {name: book.grid(name) for name in names}
            tops = {name: np.flatnonzero(grid.filled)[:_HEADER_ROWS] for name, grid in grids.items()}
            names = [name for name, rows in tops.items() if any(score(grids[name].row(row)) for row in rows)] or names
        if len(names) != 1:
            raise Unusable(f"{file.path} has several sheets: {listing(names)}.", "Say which with `sheet:`.")
        return names[0], book.grid(names[0])


def _wanted(options: Table, required: Sequence[str], optional: Sequence[str], column: str | None) -> dict[str, tuple]:
    """For each role, the folded headers that stand for it. A header given to one role is lost to its namesake."""
    for role, header in options.columns.items():
        if role not in _ROLES:
            turned = f"Write it the other way round: {{{fold(header)}: {listing([role])}}}."
            hint = turned if fold(header) in _ROLES else suggest(role, _ROLES, "names")
            raise Unusable(f"`columns` cannot give a header to {quote(role)}.", hint)
    given = {**options.columns, **({required[0]: column} if column else {})}
    roles = (*required, *optional)
    taken = {fold(header) for role, header in given.items() if role in roles}
    return {
        role: (fold(given[role]),)
        if role in given
        else tuple(n for n in (role, *_ALIASES.get(role, ())) if n not in taken)
        for role in roles
    }


def _find_header(table: OpenTable, score: Callable[[list], int], required: list[tuple]) -> None:
    """The header is the first row that is enough like one. Rows above it are titles.

    Not the row most like one: that could be a second table further down, or in a wide table a row of numbers.
    """
    grid, header = table.grid, table.options.header
    used = np.flatnonzero((grid.filled > 0) & ~np.isin(grid.numbers, table.options.skip))
    if not len(used):
        raise Unusable("The table is empty.", "It needs a row of headers.", Place(grid.file))
    if header is not None:
        if header not in grid.numbers[used]:
            raise Unusable(f"`header` names row {header}, which is empty.", "", Place(grid.file))
        table.top = int(np.searchsorted(grid.numbers, header))
    else:
        rows = used[:_HEADER_ROWS]
        enough = 4 if required else 2  # two known headers; in a wide table one, or two labels
        ranks = []
        for row in rows:
            names = {fold(as_text(cell)) for cell in set(grid.row(row))}
            complete = all(names.intersection(spellings) for spellings in required)
            ranks.append((complete, min(score(grid.row(row)), enough), grid.filled[row] > 1))
        table.top = int(rows[ranks.index(max(ranks))])
    table.headers = grid.row(table.top)
    table.body = table.rows = used[used > table.top]


def _assign_roles(table: OpenTable, wanted: dict[str, tuple], required: Sequence[str], column: str | None) -> None:
    for role, spellings in wanted.items():
        found = next((at for name in spellings if (at := _column(table, name)) is not None), None)
        if found is not None:
            table.roles[role] = found
        elif role in required or role in table.options.columns:
            name = column if column and role == required[0] else table.options.columns.get(role, role)
            key = "`column: HEADER`" if role == "value" else f"`columns: {{{role}: HEADER}}`"
            raise _no_column(table, name, f"Say which it is with {key}.")


def _column(table: OpenTable, name: str) -> int | None:
    found = [at for at, header in enumerate(table.headers) if fold(as_text(header)) == name]
    if len(found) > 1:
        raise table.fault(table.top, found[1], f"column {column_letters(found[0])} has this header too.", "Rename one.")
    return found[0] if found else None


def _no_column(table: OpenTable, name: str, mend: str) -> Unusable:
    headers = [as_text(header).strip() for header in table.headers if header != ""]
    match = closest(name, headers)
    hint = f"Did you mean {quote(match)}?" if match else f"Its headers are: {listing(headers)}."
    if table.assumed_encoding and not name.isascii():
        mend = "The file is not UTF-8: give its `encoding:`."
    return table.fault(table.top, None, f"there is no column {quote(name)}.", f"{hint} {mend}".strip())


def _select_rows(table: OpenTable) -> None:
    grid = table.grid
    if table.delimiter and len(wide := grid.wider_than(table.body, len(table.headers))):
        hint = f"Put quotes round a cell that holds {quote(table.delimiter)}, such as a number with a decimal comma."
        table.refuse(wide, lambda row: table.fault(row, None, "there are more cells than headers.", hint))
        raise Reported
    for name, labels in table.options.where.items():
        column = _column(table, fold(table.options.columns.get(name, name)))
        if column is None:
            raise _no_column(table, name, "`where` needs it.")
        kept = Labels(dict.fromkeys(labels), "", "")
        codes = grid.codes(table.rows, column)
        present = np.unique(codes).tolist()
        if broken := [code for code in present if breakage(grid.cells[code])]:
            row = table.rows[np.argmax(np.isin(codes, broken))]
            raise table.fault(row, column, f"the cell holds {breakage(table.cell(row, column))}.", "Mend it.")
        matches = {code: kept.stored(grid.cells[code], table.options.case == "exact") for code in present}
        if unused := set(range(len(kept))).difference(*matches.values()):
            label = kept.names[min(unused)]
            hint = suggest(label, (as_text(grid.cells[code]) for code in present if code), "labels there")
            raise Unusable(f"No row of {grid.file} has {quote(label)} under {quote(name)}.", hint)
        if "" in (grid.cells[code] for code in present):
            row = table.rows[np.argmax(codes == 0)]
            table.warn(table.fault(row, column, "the cell is empty, so `where` leaves the row out.", "Fill it in."))
        table.rows = table.rows[np.isin(codes, [code for code, found in matches.items() if found])]
        table.filters[column] = len(kept)
