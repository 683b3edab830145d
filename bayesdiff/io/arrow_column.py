"""A column that stays in Arrow's memory, for sources with millions of rows."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..support.arrays import Bools, Ints
from .column import MOST_RESPELT, SAMPLE_ROWS, Column, cell_text

_LOW_BYTES = np.array([256**size - 1 for size in range(9)], np.uint64)
_MIXER = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, as in Fibonacci hashing.
_HASHED_BYTES = 128
_SIEVE_BITS = 22


def _numbers(array: Any) -> Any:
    """Return an Arrow array of whole numbers in NumPy. Its own `to_numpy` would load pandas."""
    return np.from_dlpack(array)


class ArrowColumn(Column):
    """A column of a large source, which is encoded only if it is looked at whole."""

    def __init__(self, array: Any) -> None:
        self.array = array
        self._head: list[str] = []

    @cached_property
    def _encoded(self) -> tuple[Ints, Any]:
        import pyarrow as pa

        array, categories = self.array, None
        if pa.types.is_dictionary(array.type):
            array = array.unify_dictionaries().combine_chunks()
            array, categories = pa.chunked_array([array.indices]), array.dictionary
        encoded = array.dictionary_encode(null_encoding="encode").combine_chunks()
        values = encoded.dictionary if categories is None else categories.take(encoded.dictionary)
        return _numbers(encoded.indices), values

    @cached_property
    def codes(self) -> Ints:  # type: ignore[override]
        return self._encoded[0]

    @cached_property
    def cells(self) -> Sequence[str]:  # type: ignore[override]
        return list(map(cell_text, self._encoded[1].to_pylist()))

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, row: int) -> str:
        return cell_text(self.array[int(row)].as_py())

    def head(self, rows: int = SAMPLE_ROWS) -> list[str]:
        if len(self._head) < min(rows, len(self)):
            self._head = list(map(cell_text, self.array[:rows].to_pylist()))
        return self._head[:rows]

    def take(self, rows: Ints) -> Column:
        if len(rows) and (np.diff(rows) == 1).all():
            return ArrowColumn(self.array.slice(rows[0], len(rows)))
        return ArrowColumn(self.array.take(rows))

    @property
    def _is_text(self) -> bool:
        return str(self.array.type) in ("string", "large_string")

    def _texts(self) -> Iterator[tuple[Ints, Ints, Any]]:
        """Yield for each chunk where its cells start, their lengths, and the bytes, padded."""
        kind = np.int32 if str(self.array.type) == "string" else np.int64
        for chunk in filter(len, self.array.chunks):
            _, offsets, data = chunk.buffers()
            ends = np.frombuffer(offsets, kind, chunk.offset + len(chunk) + 1)[chunk.offset :]
            content = np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]
            starts = (ends[:-1] - ends[0]).astype(np.intp)
            yield starts, np.diff(ends), np.concatenate([content, np.zeros(8, np.uint8)])

    def equals(self, text: str) -> Bools:
        if not (self._is_text and len(self)):
            if self.distinct > MOST_RESPELT:
                return self.array.is_null(nan_is_null=True).to_numpy() & (text == "")
            return super().equals(text)
        # Most cells are ruled out by their first byte.
        may_start = np.zeros(256, bool)
        may_start[list(b" \t" + text.encode()[:1])] = True
        found = np.concatenate(
            [may_start[content[starts]] | (sizes == 0) for starts, sizes, content in self._texts()]
        )
        if self.array.null_count:
            found |= self.array.is_null().to_numpy()
        if len(rows := np.flatnonzero(found)):
            import pyarrow.compute as pc

            trimmed = pc.ascii_trim_whitespace(self.array.take(rows)).fill_null("")
            found[rows] = pc.equal(trimmed, text).to_numpy()
        return found

    @property
    def distinct(self) -> int:
        return len(self._encoded[1])

    @cached_property
    def _hashes(self) -> Any:
        """A number for each text, mixed from its bytes eight at a time."""
        parts = []
        for starts, sizes, content in self._texts():
            words = np.ndarray(len(content) - 7, "<u8", content, strides=1)
            mixed = sizes.astype(np.uint64)
            for done in range(0, min(int(sizes.max()), _HASHED_BYTES), 8):
                word = words[np.minimum(starts + done, len(words) - 1)]
                word &= _LOW_BYTES[np.clip(sizes - done, 0, 8)]
                # What follows the end of a text must leave its number as it is.
                word *= np.uint64((_MIXER + 2 * done) ** 3 % 2**64)
                mixed += word ^ (word >> np.uint64(29))
            parts.append(mixed * np.uint64(_MIXER))
        return np.concatenate(parts)

    def may_repeat(self) -> Ints:
        """Sorting hashes is many times quicker than encoding millions of identifiers."""
        if not self._is_text or len(self) <= MOST_RESPELT:
            return super().may_repeat()
        ordered = np.sort(self._hashes)
        twice = ordered[1:][ordered[1:] == ordered[:-1]]
        if not len(twice):
            return np.zeros(0, int)
        shift = np.uint64(64 - _SIEVE_BITS)
        sieve = np.zeros(1 << _SIEVE_BITS, bool)
        sieve[(twice >> shift).view(np.int64)] = True
        return np.flatnonzero(sieve[(self._hashes >> shift).view(np.int64)])
