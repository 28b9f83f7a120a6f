"""Writes LP and free MPS files. Each number has the shortest digits that read back as the same float."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import polars as pl
import scipy.sparse

from clsc_dsl.arrays import Array
from clsc_dsl.errors import ClscError
from clsc_dsl.model.matrix import Matrix

_CHUNK = 400_000
_OBJECTIVE = "total_cost"


def write_model(path: Path, matrix: Matrix, columns: pl.Series, rows: pl.Series) -> None:
    writer = {".lp": _write_lp, ".mps": _write_mps}.get(path.suffix.lower())
    if writer is None:
        raise ClscError(f"{path}: the suffix chooses the format. End the name in .lp or .mps.")
    with replacing(path) as stream:
        writer(stream, matrix, columns, rows)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose bytes take the place of `path` only once they are all written."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as stream:
                yield stream
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise ClscError(f"{path}: cannot be written ({error.strerror or error}). Choose another place.") from error


def _write_lp(stream: BinaryIO, m: Matrix, columns: pl.Series, rows: pl.Series) -> None:
    stream.write(f"\\ Written by clsc\nMinimize\n{_OBJECTIVE}:\n".encode())
    for part in _parts(np.flatnonzero(_in_objective(m))):
        _lines(stream, _signs(m.cost[part]), np.abs(m.cost[part]), columns.gather(part))

    stream.write(b"Subject To\n")
    a = _without_empty_rows(m.a)
    sense, rhs = _senses(m)
    heads = rows + ":\n"
    tails = pl.Series(["\n =", "\n <=", "\n >="]).gather(sense) + " " + pl.Series(rhs).cast(pl.String)
    for entries, row in _entries(a):
        first, last = a.indptr[row] == entries, a.indptr[row + 1] - 1 == entries
        values = a.data[entries]
        names = columns.gather(a.indices[entries])
        _lines(stream, _only(heads, row, first), _signs(values), np.abs(values), names, _only(tails, row, last))

    stream.write(b"Bounds\n")
    bounded = np.flatnonzero(((m.lower != 0) | (m.upper != np.inf)) & ~_binary(m))
    for name, low, high in zip(
        columns.gather(bounded), m.lower[bounded].tolist(), m.upper[bounded].tolist(), strict=True
    ):
        line = f"{name} = {low!r}" if low == high else f"{low!r} <= {name} <= {high:+}"
        stream.write(f" {line}\n".encode())
    for section, chosen in ((b"Binaries\n", _binary(m)), (b"Generals\n", m.integer & ~_binary(m))):
        if chosen.any():
            stream.write(section)
            _lines(stream, None, columns.filter(chosen))
    stream.write(b"End\n")


def _write_mps(stream: BinaryIO, m: Matrix, columns: pl.Series, rows: pl.Series) -> None:
    sense, rhs = _senses(m)
    stream.write(f"NAME clsc FREE\nROWS\n N {_OBJECTIVE}\n".encode())  # CBC reads free format only if told here
    _lines(stream, None, pl.Series(["E", "L", "G"]).gather(sense), rows)

    stream.write(b"COLUMNS\n")
    listed = np.flatnonzero(_in_objective(m))
    objective = scipy.sparse.csr_array((m.cost[listed], listed, [0, len(listed)]), shape=(1, len(m.cost)))
    by_column = scipy.sparse.vstack([objective, m.a], format="csr").T.tocsr()
    row_names = pl.concat([pl.Series([_OBJECTIVE]), rows.rename("")], rechunk=True)
    for integer in (False, True):
        chosen = np.flatnonzero(m.integer == integer)
        marked = integer and chosen.size
        stream.write(b" marker 'MARKER' 'INTORG'\n" if marked else b"")
        for part in _parts(chosen, _CHUNK // 4):
            block = by_column[part]
            names = columns.gather(np.repeat(part, np.diff(block.indptr)))
            _lines(stream, None, names, row_names.gather(block.indices), block.data)
        stream.write(b" marker 'MARKER' 'INTEND'\n" if marked else b"")

    stream.write(b"RHS\n")
    _lines(stream, None, "rhs", rows.filter(rhs != 0), rhs[rhs != 0])
    stream.write(b"BOUNDS\n")
    fixed = m.lower == m.upper
    for kind, chosen, values in (
        ("FX", fixed, m.lower),
        ("MI", m.lower == -np.inf, None),
        ("LO", ~fixed & (m.lower != 0) & np.isfinite(m.lower), m.lower),
        ("UP", ~fixed & np.isfinite(m.upper), m.upper),
        ("PL", m.integer & (m.upper == np.inf), None),
    ):
        _lines(stream, None, kind, "bound", columns.filter(chosen), *([] if values is None else [values[chosen]]))
    stream.write(b"ENDATA\n")


def _lines(stream: BinaryIO, *fields: pl.Series | Array | str | None) -> None:
    """One line for each row of the fields, with spaces between. A leading None indents the line."""
    if all(len(field) for field in fields if field is not None):
        frame = pl.DataFrame({str(number): field for number, field in enumerate(fields)})
        frame.write_csv(stream, include_header=False, separator=" ", quote_style="never")


def _parts(positions: Array, size: int = _CHUNK) -> Iterator[Array]:
    return (positions[start : start + size] for start in range(0, len(positions), size))


def _entries(a: scipy.sparse.csr_array) -> Iterator[tuple[Array, Array]]:
    """Runs of nonzeros, with the row of each."""
    for start in range(0, a.nnz, _CHUNK):
        stop = min(start + _CHUNK, a.nnz)
        counts = np.diff(np.clip(a.indptr, start, stop))
        yield np.arange(start, stop), np.repeat(np.arange(a.shape[0]), counts)


def _only(texts: pl.Series, positions: Array, where: Array) -> pl.Series:
    return texts.gather(pl.Series(positions).set(pl.Series(~where), None))


def _signs(values: Array) -> pl.Series:
    return pl.Series(["+", "-"]).gather((values < 0).astype(np.uint8))


def _senses(m: Matrix) -> tuple[Array, Array]:
    """0 for =, 1 for ≤ and 2 for ≥, and the right-hand side."""
    sense = np.where(m.row_lower == m.row_upper, 0, np.where(np.isfinite(m.row_lower), 2, 1))
    return sense, np.clip(np.where(sense == 2, m.row_lower, m.row_upper), -1e30, 1e30) + 0.0


def _binary(m: Matrix) -> Array:
    return m.integer & (m.lower == 0) & (m.upper == 1)


def _in_objective(m: Matrix) -> Array:
    """Columns with a cost. Readers learn of a column in no row, and of the first, from a cost of 0."""
    listed = (m.cost != 0) | (np.bincount(m.a.indices, minlength=len(m.cost)) == 0)
    listed[0] = True
    return listed


def _without_empty_rows(a: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """An LP row needs a term, so an empty one gets the first column with a coefficient of 0."""
    empty = np.diff(a.indptr) == 0
    if not empty.any():
        return a
    at = a.indptr[:-1][empty]
    indptr = a.indptr + np.concatenate([[0], np.cumsum(empty)])
    return scipy.sparse.csr_array((np.insert(a.data, at, 0.0), np.insert(a.indices, at, 0), indptr), shape=a.shape)
