"""Reads the sheets of an .xlsx workbook.

calamine reads the values. It gives an error cell or an uncalculated formula as an empty cell, and allocates a sheet's
whole rectangle at once, so each sheet's XML is surveyed first for such cells and for its extent.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineWorkbook

from clsc_dsl.spec import limits
from clsc_dsl.spec.findings import Unusable, printable, quote, suggest
from clsc_dsl.spec.grid import Broken, Cell, Grid, too_many_cells
from clsc_dsl.spec.text import fold
from clsc_dsl.spec.tree import Place

_SAVE_AGAIN = "Save it as an .xlsx workbook with no password, or as CSV."
_UNCALCULATED = Broken("a formula with no stored value")


class Workbook:
    def __init__(self, data: bytes, file: str) -> None:
        self.file = file
        self._grids: dict[str, Grid] = {}
        with self._reading():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
            if sum(entry.file_size for entry in self._zip.infolist()) > limits.WORKBOOK_BYTES:
                message = f"The workbook unpacks to more than the limit of {limits.WORKBOOK_BYTES // 10**6:,} MB."
                raise Unusable(message, "Save the sheet as CSV.", Place(file))
            book, links = (
                ElementTree.fromstring(self._zip.read(part))
                for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
            )
            parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
            self._parts: dict[str, str] = {}
            self.visible: list[str] = []
            for sheet in book.iterfind(".//{*}sheet"):
                part = parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
                if "chartsheets/" not in part:
                    self._parts[sheet.attrib["name"]] = posixpath.normpath(part).lstrip("/")
                    self.visible += [sheet.attrib["name"]] * (sheet.get("state", "visible") == "visible")
            self._stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind(".//{*}calcPr"))
            self._values = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def find(self, sheet: str) -> str:
        """The workbook's spelling of a sheet's name."""
        for name in self._parts:
            if fold(name) == fold(sheet):
                return name
        raise Unusable(f"{self.file} has no sheet {quote(sheet)}.", suggest(sheet, self._parts, "sheets"))

    def grid(self, sheet: str) -> Grid:
        if sheet not in self._grids:
            with self._reading(), self._zip.open(self._parts[sheet]) as stream:
                survey = _Survey(stream)
                if survey.height * survey.width > limits.TABLE_CELLS // 2:
                    fault = too_many_cells(self.file, limits.TABLE_CELLS // 2)
                    hint = f"Sheet {quote(sheet)} spans {survey.height:,} rows and {survey.width:,} columns."
                    raise Unusable(fault.message, f"{hint} Delete any stray cells.", fault.place)
                if self._stale and not survey.calculated:  # libraries store 0 for a formula that they cannot work out
                    survey.broken |= dict.fromkeys(survey.zeros, _UNCALCULATED)
                self._grids[sheet] = Grid(self.file, self._rows(sheet, survey.broken))
        return self._grids[sheet]

    def _rows(self, name: str, broken: dict[tuple[int, int], Broken]) -> Iterator[tuple[int, list[Cell]]]:
        """Text merged down several rows, as labels often are, holds for each of them."""
        sheet = self._values.get_sheet_by_name(name)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
            if top < len(rows) and column < len(rows[top]) and isinstance(text := rows[top][column], str):
                for row in rows[top : bottom + 1] if re.search(r"[^\W\d]", text) else ():
                    row[column] = text
        for (at, column), cause in broken.items():
            rows += [[] for _ in range(at + 1 - len(rows))]
            rows[at] += [""] * (column + 1 - len(rows[at]))
            rows[at][column] = cause
        for number, row in enumerate(rows, 1):
            yield number, [cell if type(cell) in (str, float) else _plain(cell) for cell in row]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (Unusable, KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException:  # zip, XML and calamine each fail in several ways, and a panic is no Exception
            message = "This is not a readable .xlsx workbook: it is damaged, locked or of another format."
            raise Unusable(message, _SAVE_AGAIN, Place(self.file)) from None


def _plain(cell: Any) -> Cell:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int):
        return float(cell)
    if isinstance(cell, datetime):
        return cell.date() if cell.time() == time() else str(cell)
    return cell if isinstance(cell, date | Broken) else str(cell)


class _Survey:
    """One pass over a sheet's XML. Rows and columns count from 0."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.height = self.width = 0
        self.broken: dict[tuple[int, int], Broken] = {}
        self.zeros: list[tuple[int, int]] = []  # formulas whose stored value is 0
        self.calculated = False  # whether any other formula has a stored value
        self._row = self._column = -1
        self._columns: dict[str, int] = {}
        self._kind, self._formula, self._text = "", False, ""
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.ParseFile(stream)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._kind, self._formula = attributes.get("t", ""), False
            self._column += 1
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                if letters not in self._columns:
                    places = enumerate(reversed(letters.upper()[:8]))
                    self._columns[letters] = sum((ord(letter) - 64) * 26**at for at, letter in places) - 1
                self._row, self._column = int(reference[len(letters) :]) - 1, self._columns[letters]
        elif tag in ("v", "is", "f"):
            if self._row >= self.height:
                self.height = self._row + 1
            if self._column >= self.width:
                self.width = self._column + 1
            if tag == "f":
                self._formula = True
                self.broken[self._row, self._column] = _UNCALCULATED
            elif self._formula or self._kind == "e":
                self._text = ""
                self._parser.CharacterDataHandler, self._parser.EndElementHandler = self._add_text, self._end_value
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1

    def _add_text(self, text: str) -> None:
        self._text += text

    def _end_value(self, _: str) -> None:
        self._parser.CharacterDataHandler = self._parser.EndElementHandler = None
        cell = (self._row, self._column)
        if self._kind == "e":
            self.broken[cell] = Broken(f"the spreadsheet error '{printable(self._text)}'")
        elif self._text or self._kind in ("str", "inlineStr"):
            self.broken.pop(cell, None)
            self.zeros += [cell] * (self._text == "0")
            self.calculated |= self._text != "0"
