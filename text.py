"""Text files in whichever encoding people save them."""

import codecs
import logging
import re
from pathlib import Path
from typing import TextIO

from .errors import InputError

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK_BYTES = 1 << 20


def read_text(path: Path) -> str:
    """A whole text file, with plain line ends."""
    with open_text(path) as file:
        return file.read().replace("\ufeff", "").rstrip("\x1a\0")


def open_text(path: Path) -> TextIO:
    """Open a text file in the encoding that it has."""
    try:
        return path.open(encoding=_encoding(path), errors="replace")
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the path and its permissions."
        ) from error


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096).rstrip(b"\0")
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding
        for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
            if start[high::2].count(0) > len(start) / 3 and start[low::2].count(0) == 0:
                return encoding
        if re.search(rb"[\0-\x08]", start):
            raise InputError(f"{path} is not a text file. Save it as text, in UTF-8.")
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block := file.read(_BLOCK_BYTES):
                decoder.decode(block)
        except UnicodeDecodeError:
            log.warning(
                "%s is not UTF-8, so it is read as Western European (Windows-1252). "
                "If names look wrong, save it as UTF-8.",
                path.name,
            )
            return "cp1252"
    return "utf-8-sig"
