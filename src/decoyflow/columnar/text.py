"""Text columns as Arrow holds them, for work on whole columns."""

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.stats.arrays import Ints


def arrow_text(text: pd.Series) -> pa.Array:
    """`text` as one contiguous array, missing values being empty."""
    array = pa.array(text.astype("str"), pa.large_string())
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    return array.fill_null("") if array.null_count else array


def text_bytes(text: pa.Array) -> tuple[np.ndarray, Ints]:
    """The bytes of all cells of a `large_string` array, and where each cell starts."""
    _, offset_buffer, data = text.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(text) + 1, 8 * text.offset)
    return np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]], offsets - offsets[0]


def is_visible(text: pd.Series | pa.ChunkedArray) -> bool:
    """Whether the cells hold only ASCII, without spaces or control characters. Very quick."""
    cells = text if isinstance(text, pa.ChunkedArray) else pa.array(text, pa.large_string())
    chunks = (text_bytes(chunk)[0] for chunk in pa.chunked_array(cells).chunks)
    return all(data.min() > ord(" ") and data.max() <= ord("~") for data in chunks if len(data))
