"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import unicodedata
from pathlib import Path

from scenarios.places import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's mark, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def decode(data: bytes, name: str, notes: list[str]) -> str:
    """The text, with plain line ends. A guess at the encoding is added to `notes`."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        notes.append(f"{name} is not UTF-8, and was read as Windows-1252: check accented names.")
    if "\0" in text:
        raise InputError(f"{name}: this is not plain text. Save it as text or CSV, in UTF-8.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return unicodedata.normalize("NFC", text).rstrip("\x1a")
