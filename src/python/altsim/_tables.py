"""Arrays and data frames as the files that altsim reads, and its files as those."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native

if TYPE_CHECKING:
    import pandas as pd

X = 2
"""In an array of vectors, the unknown value."""

_SYMBOLS = np.frombuffer(b"01X", np.uint8)
_VALUES = np.full(256, X, np.uint8)
_VALUES[_SYMBOLS[:2]] = 0, 1

_VECTOR_OPTIONS = {"vectors", "reset_vectors", "top_up", "observed", "arriving"}


def to_file(name: str, data: Any) -> bytes:
    """The content of the file that `data` stands for, as the keyword `name`."""
    if isinstance(data, bytes):
        return data
    if hasattr(data, "to_csv") and data.ndim == 2:
        # Without names, its columns are in the order of the inputs, as an array's are.
        # Ports may be named by numbers, of which pandas may also make a range.
        is_range = type(data.columns).__name__ == "RangeIndex"
        if is_range and list(data.columns) == list(range(data.shape[1])):
            return _lines(name, data.to_numpy(float, na_value=np.nan))
        has_patterns = any(str(title).startswith("unload:") for title in data.columns)
        has_bits = name in _VECTOR_OPTIONS and not has_patterns
        frame = _with_bits(data) if has_bits else data
        return str(frame.to_csv(index=False, lineterminator="\n")).encode()
    if not hasattr(data, "__iter__") or isinstance(data, dict):
        raise TypeError(f"{name} takes a path, an array, a data frame or lines of text")
    if isinstance(data, np.ma.MaskedArray):
        return _lines(name, np.ma.filled(data.astype(float), X))
    rows = data if hasattr(data, "__array__") else list(data)
    if all(isinstance(row, str) for row in rows):
        return "".join(row.removesuffix("\n") + "\n" for row in rows).encode()
    return _lines(name, np.asarray(rows))


def _lines(name: str, array: NDArray[Any]) -> bytes:
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise TypeError(
            f"{name} needs a row of numbers for each vector, "
            f"but has the shape {array.shape} and the type {array.dtype}"
        )
    if array.dtype.kind == "f":
        array = np.where(np.isnan(array), X, array)
    is_bad = (array != 0) & (array != 1) & (array != X)
    if is_bad.any():
        row, column = np.argwhere(is_bad)[0]
        raise ValueError(
            f"{name}[{row}, {column}] is {array[row, column]}, "
            f"but a value is 0, 1, or {X} for X"
        )
    text = np.full((array.shape[0], array.shape[1] + 1), ord("\n"), np.uint8)
    text[:, :-1] = _SYMBOLS[array.astype(np.uint8, copy=False)]
    return text.tobytes()


def _with_bits(frame: pd.DataFrame) -> pd.DataFrame:
    """With X for what is missing, and numbers as both a port and a bus read them."""
    import pandas as pd

    def spelled(value: Any) -> str:
        is_whole = isinstance(value, (int, np.integer, np.bool_))
        if isinstance(value, (float, np.floating)):
            # Where floats lie further apart than 1, a number may have lost bits.
            is_whole = float(value).is_integer() and bool(np.spacing(value) <= 1)
        return hex(int(value)) if is_whole else str(value)

    def column(values: pd.Series[Any]) -> NDArray[Any]:
        codes, distinct = pd.factorize(values)
        return np.array([*map(spelled, distinct), "X"], object)[codes]

    spelling = pd.DataFrame(
        {at: column(frame.iloc[:, at]) for at in range(frame.shape[1])}
    )
    return spelling.set_axis(frame.columns, axis=1)


def vectors(content: bytes) -> tuple[list[str], NDArray[np.uint8]]:
    """The titles and the values of a vector CSV that altsim has written."""
    header = next(
        csv.reader(io.TextIOWrapper(io.BytesIO(content), "utf-8", newline=""))
    )
    start = len(next(_rows(content))) + 1
    cells = np.frombuffer(content, np.uint8, offset=start).reshape(-1, 2 * len(header))
    return [_native.unguarded(title) for title in header], _VALUES[cells[:, ::2]]


def patterns(content: bytes) -> pd.DataFrame:
    """A CSV of scan patterns, all as text."""
    import pandas as pd

    frame = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
    return frame.rename(columns=_native.unguarded)


def matrix(content: bytes) -> NDArray[np.bool_]:
    """The values of a file of `--matrix`."""
    rows = _rows(content)
    count = next(rows).count(b",")
    # Each row ends in a comma and a digit for each vector.
    digits = [row[len(row) - 2 * count + 1 :: 2] for row in rows]
    cells = np.frombuffer(b"".join(digits), np.uint8).reshape(len(digits), count)
    return np.equal(cells, ord("1"))


def _rows(content: bytes) -> Iterator[bytes]:
    """Those of a CSV, each without its line end. A quoted name may hold one."""
    row = b""
    for line in io.BytesIO(content):
        row += line
        if row.count(b'"') % 2 == 0:
            yield row[:-1]
            row = b""


def faults(content: bytes) -> pd.DataFrame:
    """A fault CSV. Names and bits stay text, though they may look like numbers."""
    import pandas as pd

    titles = next(_rows(content)).decode().split(",")
    numbers = [title for title in titles if title in _native.NUMBER_COLUMNS]
    types: dict[str, Any] = dict.fromkeys(titles, str)
    types |= {title: "Float64" if title == "fit" else "Int64" for title in numbers}
    return pd.read_csv(
        io.BytesIO(content),
        dtype=types,
        keep_default_na=False,
        na_values={title: [""] for title in numbers},
    )
