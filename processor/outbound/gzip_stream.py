"""Writing a gzip file a little at a time, while any number of others are growing too."""

import struct
import zlib

SUFFIX = ".gz"

_HEADER = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x04\xff"  # It has no name, time or system, so a replay gives the same.
_LEVEL = 1
_STRETCH_BYTES = 1 << 18


class GzipStream:
    """One gzip member, since some readers stop silently after the first.

    Each stretch of text is deflated on its own, so no compressor is kept between calls: one takes 256 KB.
    """

    def __init__(self) -> None:
        self._header = _HEADER
        self._waiting = bytearray()
        self._checksum = 0
        self._size = 0

    def add(self, text: bytes) -> bytes:
        """The next bytes of the file, which are usually none."""
        self._waiting += text
        return self._deflate(zlib.Z_SYNC_FLUSH) if len(self._waiting) >= _STRETCH_BYTES else b""

    def finish(self, text: bytes) -> bytes:
        """The rest of the file, given the last of its text."""
        self._waiting += text
        return self._deflate(zlib.Z_FINISH) + struct.pack("<II", self._checksum, self._size % 2**32)

    def _deflate(self, ending: int) -> bytes:
        compressor = zlib.compressobj(_LEVEL, wbits=-zlib.MAX_WBITS)
        packed = self._header + compressor.compress(self._waiting) + compressor.flush(ending)
        self._checksum = zlib.crc32(self._waiting, self._checksum)
        self._size += len(self._waiting)
        self._header = b""
        self._waiting.clear()
        return packed
