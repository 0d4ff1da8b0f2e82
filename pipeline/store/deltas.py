"""Binary deltas: Zstandard frames that may refer to a base, as `zstd --patch-from` writes them."""

import sys
from itertools import islice

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_MAX_WINDOW_LOG = 30
# The base and the content must fit in the window together, and both are held in memory.
MAX_BYTES = 1 << (_MAX_WINDOW_LOG - 1)


def may_overlap(content: bytes, base: bytes) -> bool:
    """A quick test: whether two of 16 short samples of the content are in the base."""
    starts = (len(content) * sample // 16 for sample in range(16))
    found = (start for start in starts if content[start : start + 32] in base)
    return len(list(islice(found, 2))) == 2


def encode(content: bytes, base: bytes = b"") -> bytes:
    parameter = zstd.CompressionParameter
    options: dict[int, int] = {
        parameter.window_log: min(max((len(base) + len(content)).bit_length(), 10), _MAX_WINDOW_LOG),
        parameter.enable_long_distance_matching: bool(base),
        parameter.checksum_flag: True,
    }
    compressor = zstd.ZstdCompressor(options=options, zstd_dict=_prefix(base))
    return compressor.compress(content, compressor.FLUSH_FRAME)


def decode(delta: bytes, base: bytes = b"") -> bytes:
    """Raises ValueError if the delta is damaged or the base is another."""
    options: dict[int, int] = {zstd.DecompressionParameter.window_log_max: _MAX_WINDOW_LOG}
    decompressor = zstd.ZstdDecompressor(_prefix(base), options)
    try:
        content = decompressor.decompress(delta)
    except zstd.ZstdError as error:
        raise ValueError(error) from None
    if not decompressor.eof:
        raise ValueError("The delta is cut short.")
    return content


def _prefix(base: bytes) -> "tuple[zstd.ZstdDict, int] | None":
    # Zstandard takes no prefix of under 8 bytes.
    return zstd.ZstdDict(base, is_raw=True).as_prefix if len(base) >= 8 else None
