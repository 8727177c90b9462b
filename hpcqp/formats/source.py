"""A file's bytes and lines, whatever its compression, encoding and line ends."""

import codecs
import io
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from hpcqp.formats.catalogue import format_in_name, telling_suffix
from hpcqp.formats.packings import Packing, packing_of
from hpcqp.support.errors import InputError

MOST_BYTES = 2**29
MOST_LINE_CHARACTERS = 2**26
_BLOCK_BYTES = 2**20
_BLOCK_CHARACTERS = 2**16
_CTRL_Z = re.compile(r"\x1a+$", re.MULTILINE)  # DOS ends a file with it
_TOO_LARGE = f"over the limit of {MOST_BYTES >> 20} MiB"
_MARKS = (  # UTF-32's mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Minus sign, hyphens, en dash and full-width minus; then byte-order mark and zero-width space.
_PLAIN = dict.fromkeys((0x2212, 0x2010, 0x2011, 0x2012, 0x2013, 0xFF0D), "-") | dict.fromkeys(
    (0xFEFF, 0x200B), ""
)


class Source:
    """An open file that can be read from its start any number of times."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self._file = path, file
        if file.seek(0, os.SEEK_END) > MOST_BYTES:
            raise InputError(f"the file is {_TOO_LARGE}")
        file.seek(0)
        self.packing = packing_of(file, file.read(16), path.suffix.lower())
        if self.packing:
            self._check_unpacked(self.packing)
        self.start = self.bytes().read(512)
        if not self.start:
            raise InputError("the file is empty")
        member = Path(self.packing.member if self.packing else "")
        self.named_format = format_in_name(path) or format_in_name(member)
        self.suffix = telling_suffix(path) or telling_suffix(member)

    @property
    def is_text(self) -> bool:
        return b"\0" not in self.start or _encoding(self.start) != "utf-8"

    def bytes(self) -> BinaryIO:
        """The unpacked content. This ends any earlier reading."""
        self._file.seek(0)
        return cast(BinaryIO, self.packing.unpacked()) if self.packing else self._file

    def _check_unpacked(self, packing: Packing) -> None:
        """The length that an archive states can lie, so count, keeping nothing."""
        size = 0
        try:
            stream = self.bytes()
            while size <= MOST_BYTES and (block := stream.read(_BLOCK_BYTES)):
                size += len(block)
        except Exception as error:  # each library has its own, and bz2 raises OSError
            raise InputError(f"damaged {packing.name} data: {error}") from None
        if size > MOST_BYTES:
            raise InputError(f"unpacked, the file is {_TOO_LARGE}")

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Many whole lines at a time, with the first one's number. This ends earlier readings."""
        encoding = _encoding(self.start)
        errors = "hpcqp-legacy" if encoding == "utf-8" else "strict"
        stream = _Borrowed(self.bytes(), encoding, errors)
        number = 1
        while block := stream.read(_BLOCK_CHARACTERS):
            rest = stream.readline(MOST_LINE_CHARACTERS)
            if len(rest) == MOST_LINE_CHARACTERS:
                number += block.count("\n")
                raise InputError(f"line {number}: over the limit of {len(rest)} characters a line")
            block += rest
            if "\0" in block:
                number += block.count("\n", 0, block.index("\0"))
                raise InputError(f"line {number}: a NUL byte; this is not text, or it is damaged")
            if not block.isascii():
                block = block.translate(_PLAIN)
            yield number, _CTRL_Z.sub("", block) if "\x1a" in block else block
            number += block.count("\n")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, with its number. This ends any earlier reading."""
        for first, block in self.blocks():
            for number, line in enumerate(block.split("\n"), first):
                if line := line.rstrip():
                    yield number, line


class _Borrowed(io.TextIOWrapper):
    def close(self) -> None:
        """Leave the file open for the next reading."""


@contextmanager
def opened_source(path: Path) -> Iterator[Source]:
    """Any failure inside the block becomes an InputError that names the file."""
    try:
        with open(path, "rb") as file:
            is_regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
            yield Source(path, file if is_regular else _drained(file))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except UnicodeError as error:
        raise InputError(f"{path}: damaged text: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def _drained(pipe: BinaryIO) -> BinaryIO:
    copy = io.BytesIO()
    while copy.tell() <= MOST_BYTES and (block := pipe.read(_BLOCK_BYTES)):
        copy.write(block)
    copy.seek(0)
    return copy


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero high bytes of its ASCII characters.
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if len(start) / 4 < high_bytes.count(0) == start.count(0):
            return encoding
    return "utf-8"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 each keep a character of their own, so names stay distinct."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("hpcqp-legacy", _as_windows_1252)
