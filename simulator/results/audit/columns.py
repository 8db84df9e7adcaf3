"""Reads Parquet columns as floats, whichever tool wrote them. A null becomes NaN."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

Columns = dict[str, NDArray]
Words = Mapping[str, Sequence[str]]

BATCH_VALUES = 200_000
READ_ERRORS = (OSError, ValueError, pa.ArrowException)
_TIMES = ("time", "start", "end")
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def batches(path: Path, names: Sequence[str], words: Words) -> Iterator[Columns]:
    """Times are in seconds and dates in days from 1970. A word is its place among `words`."""
    places = {
        name: {word: place for place, word in reversed(list(enumerate(known)))}
        for name, known in words.items()
    }
    with path.open("rb") as file:
        metadata = pq.read_metadata(file)
        if absent := set(names) - set(metadata.schema.names):
            raise ValueError(f"no column {', '.join(sorted(absent))}")
        reader = pq.ParquetFile(
            file,
            metadata=metadata,
            read_dictionary=list(words),
            pre_buffer=False,
            buffer_size=2**18,
        )
        size = max(BATCH_VALUES // len(names), 1)
        for batch in reader.iter_batches(size, columns=names, use_threads=False):
            if len(batch):
                yield {name: _decoded(name, batch[name], places.get(name)) for name in names}


def _decoded(name: str, array: pa.Array, places: dict[str, int] | None) -> NDArray:
    if places is not None:
        if not pa.types.is_dictionary(array.type):
            array = array.cast(pa.string()).dictionary_encode()
        found = [places.get(word, np.nan) for word in array.dictionary.to_pylist()]
        indices = np.nan_to_num(_floats(array.indices), nan=-1).astype(int)
        return np.array([*found, np.nan])[indices]
    if name in _TIMES:
        if not pa.types.is_timestamp(array.type):
            array = array.cast(pa.timestamp("us", "UTC"))
        return _floats(array.view(pa.int64())) / _PER_SECOND[array.type.unit]
    if name == "date":
        return _floats((array if array.type == pa.date32() else array.cast("date32")).view("int32"))
    return _floats(array)


def _floats(array: pa.Array) -> NDArray:
    # Straight from the buffers: `to_numpy` imports pandas, which takes longer than the audit.
    dtype = {pa.int32(): "i4", pa.int64(): "i8", pa.float64(): "f8", pa.bool_(): "?"}.get(
        array.type
    )
    if dtype is None:
        return _floats(array.cast(pa.float64()))
    valid, data = array.buffers()
    rows = slice(array.offset, array.offset + len(array))
    raw = _bits(data) if dtype == "?" else np.frombuffer(data, dtype, rows.stop)
    values = raw[rows].astype(float)
    if array.null_count:
        values[_bits(valid)[rows] == 0] = np.nan
    return values


def _bits(buffer: pa.Buffer) -> NDArray:
    return np.unpackbits(np.frombuffer(buffer, np.uint8), bitorder="little")
