"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import re
import unicodedata
from pathlib import Path

from scenarios import limits
from scenarios.places import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's mark, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_TWICE_ENCODED = re.compile("[\xc2-\xdf][\x80-\x9f]")  # no text has such a control character
_DECLARED = re.compile(rb"[#%][^\r\n]{0,40}?coding[:=] *([\w-]+)")


def read_bytes(path: Path) -> bytes:
    try:
        limits.check_size(str(path), path.stat().st_size, limits.FILE_BYTES)
        with path.open("rb") as file:
            parts = [file.read(path.stat().st_size)]
            while part := file.read(limits.MB):  # a pipe states no size
                parts.append(part)
                limits.check_size(str(path), sum(map(len, parts)), limits.FILE_BYTES)
            return b"".join(parts)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def decode(data: bytes, name: str, notes: list[str], code_page: str | None = None) -> str:
    """The text, with plain line ends. A guess at the encoding is added to `notes`."""
    try:
        text = data.decode(_unicode_form(data))
    except UnicodeDecodeError:
        text = _from_code_page(data.removeprefix(codecs.BOM_UTF8), name, notes, code_page)
    if "\0" in text:
        raise InputError(f"{name}: this is not plain text. Save it as text or CSV, in UTF-8.")
    if not text.isascii():
        text, count = _TWICE_ENCODED.subn(lambda found: found[0].encode("latin-1").decode(), text)
        if (
            count
            and (note := f"{name}: {count:,} letters had been encoded twice, and were repaired.")
            not in notes
        ):
            notes.append(note)
    return tidy(text.lstrip("\ufeff")).rstrip("\x1a")


def tidy(text: str) -> str:
    """One spelling for text that looks the same."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return unicodedata.normalize("NFC", text)


def _unicode_form(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero beside each digit and Latin letter.
    start = data[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _from_code_page(data: bytes, name: str, notes: list[str], code_page: str | None) -> str:
    if not code_page and (declared := _DECLARED.match(data)):
        code_page = declared[1].decode()
    if not code_page:
        text = data.decode("utf-8", errors="replace")
        if sum(not c.isascii() for c in text) > 3 * text.count("\ufffd"):
            line = text.count("\n", 0, text.index("\ufffd")) + 1
            notes.append(f"{name}, line {line}: a byte that is not UTF-8 was read as '\ufffd'.")
            return text
        notes.append(
            f"{name} is not UTF-8, and was read as Windows-1252: check accented names. "
            "If they are wrong, save it as UTF-8, or give a table its `encoding`."
        )
        return data.decode("cp1252", errors="replace")
    try:
        return data.decode(code_page)
    except (LookupError, ValueError):
        raise InputError(
            f"{name}: the file cannot be read as '{code_page}'. Set `encoding` to the file's "
            "encoding, such as cp1250, or save it as UTF-8."
        ) from None
