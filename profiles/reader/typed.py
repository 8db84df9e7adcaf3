"""Parquet files and DataFrames, whose columns come with names and types."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from profiles.errors import ProfileError
from profiles.reader.header import Header
from profiles.reader.limits import check_bytes, check_shape
from profiles.reader.table import Table, array_of, in_one_piece


def read_parquet(data: bytes) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        check_shape(about.num_rows, about.num_columns)
        groups = (about.row_group(at) for at in range(about.num_row_groups))
        check_bytes(sum(group.total_byte_size for group in groups))
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise ProfileError(f"cannot be read as Parquet ({error}). Write it again.") from None
    arrays = [in_one_piece(column) for column in table.columns]
    return _table(table.column_names, arrays, "Parquet")


def read_frame(frame: pd.DataFrame) -> Table:
    check_shape(*frame.shape)
    series = [frame.iloc[:, at] for at in range(frame.shape[1])]
    names = [str(name) for name in frame.columns]
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        counts_rows = name is None and pd.api.types.is_numeric_dtype(index)
        if not counts_rows and str(name) not in names:
            series.append(pd.Series(index))
            names.append("index" if name is None else str(name))
    return _table(names, [_from_pandas(column) for column in series], "DataFrame")


def _from_pandas(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype != object:
        with suppress(pa.ArrowException):  # sparse and complex columns go cell by cell
            array = pa.array(column)
            return in_one_piece(array) if isinstance(array, pa.ChunkedArray) else array
    return array_of(column.tolist())


def _table(names: Sequence[str], arrays: Sequence[pa.Array], kind: str) -> Table:
    if not arrays or not len(arrays[0]):
        raise ProfileError("has no rows of data. It needs a column of times, and one of numbers.")
    header = Header(0, list(names), [], [], ())
    columns = header.columns([_plain(array) for array in arrays])
    return Table(columns, np.arange(len(arrays[0])) + 1, found={"format": kind})


def _plain(array: pa.Array) -> pa.Array:
    """One of the three kinds of cells that the reader knows: numbers, timestamps or text."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = array.type
    if pa.types.is_integer(kind) or pa.types.is_timestamp(kind):
        return array
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return array.cast(pa.float64())
    if pa.types.is_duration(kind):
        return array_of(array.to_pylist())
    try:
        return array.cast(pa.string())
    except pa.ArrowException:
        return pa.nulls(len(array), pa.string())  # lists and the like hold no series
