"""The one place where a user's file becomes bytes or text."""

import codecs
import gzip
import os
import zlib
from functools import cached_property
from os import PathLike
from pathlib import Path
from secrets import token_hex

from ._errors import FmmError, describe

MAX_BYTES = 1 << 30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Source:
    """A file to read. Its errors give the cause without the path, which the caller adds."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)

    @cached_property
    def data(self) -> bytes:
        """The content, unpacked if it is gzipped."""
        try:
            with self.path.open("rb") as file:
                packed = file.peek(2)[:2] == b"\x1f\x8b"
                stream = gzip.GzipFile(fileobj=file) if packed else file
                chunks: list[bytes] = []
                while chunk := stream.read(1 << 24):
                    chunks.append(chunk)
                    if sum(map(len, chunks)) > MAX_BYTES:
                        raise FmmError(f"larger than the limit of {MAX_BYTES >> 20} MiB")
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise FmmError("the gzip data is cut or damaged") from None
        except OSError as error:
            raise FmmError(describe(error)) from None
        return b"".join(chunks)

    @cached_property
    def text(self) -> str:
        """The content decoded, with plain newlines. Bytes that are not text become U+FFFD."""
        data = self.data
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
        if encoding == "utf-8" and data[:2].count(0) == 1:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a")
        return text.replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: Path, data: bytes) -> None:
    """Leave either the old file or the whole new one, gzipped if its name ends in `.gz`."""
    temporary = path.with_name(f".{token_hex(6)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            temporary.write_bytes(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)
            os.replace(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise FmmError(f"{path}: cannot write: {describe(error)}") from None
