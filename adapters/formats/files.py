"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import gzip
import itertools
import os
import secrets
import shutil
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spectrapoly.core.errors import InputError

LARGEST_FILE = 500_000_000
"""Bytes, also after decompression. A result with a million vertices in space takes 200 MB."""

LARGEST_COUNT = 1_000_000
"""The most blocks, or rows of one block, that a header may announce."""

MOST_COLUMNS = 10_000
"""The most coordinates of a polyhedron, whose set-up is dense in them."""

_CHUNK = 2**20
_LEGACY = {0xDC00 + byte: chr(byte if byte > 0xA0 else 0xE000 + byte) for byte in range(0x80, 0x100)}
"""For the bytes that are not UTF-8. Those that Latin-1 has as controls or spaces get characters of private use."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, factor: int = 1) -> bytes:
    """The contents, unpacked if the name ends in .gz. Those are first counted, so that too many take no memory.

    A file that is not packed may be ``factor`` times as large as the usual limit.
    """
    limit = LARGEST_FILE * (1 if path.suffix.lower() == ".gz" else factor)
    try:
        if path.suffix.lower() == ".gz":
            with gzip.open(path) as packed:
                size = sum(map(len, _chunks(packed, limit)))
        else:
            size = path.stat().st_size
        if size <= limit:
            with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
                if len(data := b"".join(_chunks(file, limit))) <= limit:  # a pipe has no size
                    return data
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None
    raise InputError(f"the file is larger than the limit of {limit:,} bytes")


def _chunks(file: Any, limit: int) -> Iterator[bytes]:
    """Up to a little beyond the limit."""
    return itertools.islice(iter(lambda: file.read(_CHUNK), b""), limit // _CHUNK + 2)


def read_text(path: Path, factor: int = 1) -> str:
    """The text with plain newlines, spaces and minus signs, from UTF-8, UTF-16 or UTF-32.

    All formats are ASCII outside comments and names, so a legacy code page cannot change a number. Its bytes
    are taken for Latin-1, which keeps different names apart.
    """
    data = read_bytes(path, factor)
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    text = data.decode(encoding, errors="surrogateescape" if encoding == "utf-8" else "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        spaces = {ord(c): " " for c in set(text) if unicodedata.category(c) == "Zs"}
        text = text.translate(spaces | _LEGACY | {0x2212: "-"})
    return text


def check_writable(path: Path) -> None:
    """Fail before a long run, not after it."""
    try:
        is_folder, is_device = path.is_dir(), path.exists() and not path.is_file()
        has_folder = path.parent.is_dir()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if is_folder or not has_folder:
        raise InputError(f"cannot write {path}: {'it is a folder' if is_folder else 'its folder does not exist'}")
    if not is_device and not os.access(path.resolve().parent, os.W_OK | os.X_OK):
        raise InputError(f"cannot write {path}: its folder does not allow that")


def write_atomically(path: Path, data: bytes) -> None:
    """Replace the file in one step, so that a failure leaves what was there."""
    check_writable(path)
    data = gzip.compress(data, mtime=0) if path.suffix.lower() == ".gz" else data
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(data)
            return
        target = path.resolve()
        temporary = target.with_name(f".spectrapoly-{secrets.token_hex(8)}.tmp")
        try:
            with temporary.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
