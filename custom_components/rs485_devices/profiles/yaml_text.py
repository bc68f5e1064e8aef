"""Decodes a YAML file from any editor's encoding, and cleans it up for the parser."""

import codecs
import re

from .profile_errors import Note, Place, ProfileError

LARGEST_MB = 1
LARGEST = LARGEST_MB * 1024 * 1024

# UTF-32 comes first, because one of its BOMs begins with one of UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A byte-order mark, and the same as it looks after being read as Windows-1252.
_LEADING_MARKS = re.compile("^(?:\ufeff|ï»¿)+")
_MARKDOWN_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_INDENTATION = re.compile(r"^[ \xa0-]+", re.MULTILINE)
_BLANK_LINE = re.compile(r"^[ \t]+(?=#|$)", re.MULTILINE)
_UNPRINTABLE = re.compile(
    "[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Cyrillic words are all bytes past ASCII, where Western ones have one or two.
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff]{3}")


def size_of(source: bytes | str) -> int:
    """Return the bytes that count towards the limit, without copying a huge text."""
    if isinstance(source, bytes) or len(source) > LARGEST:
        return len(source)
    return len(source.encode(errors="replace"))


def text_of(source: bytes | str, file: str, notes: list[Note]) -> str:
    """Decode and clean a file, keeping its line numbers; note a guessed encoding."""
    text = source if isinstance(source, str) else _decoded(source, file, notes)
    text = _LEADING_MARKS.sub("", text).rstrip("\x1a\0")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if found := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ProfileError("profile_not_text", Place(line, file))
    # What is copied from a web page is indented with no-break spaces, or fenced.
    text = _INDENTATION.sub(lambda found: found[0].replace("\xa0", " "), text)
    text = _MARKDOWN_FENCE.sub("", text.replace(":\xa0", ": "))
    return _BLANK_LINE.sub(lambda found: found[0].replace("\t", " "), text)


def _decoded(data: bytes, file: str, notes: list[Note]) -> str:
    encoding = _unicode_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as err:
        place = Place(data.count(b"\n", 0, err.start) + 1, file)
    if encoding != "utf-8" or data.startswith(codecs.BOM_UTF8):
        raise ProfileError("profile_not_text", place)
    # A file that two editors wrote to has lines of both kinds.
    page = "windows-1251" if _CYRILLIC_WORD.search(data) else "windows-1252"
    notes.append(Note("profile_note_code_page", place, page))
    return "".join(_line(each, page) for each in data.splitlines(keepends=True))


def _line(data: bytes, page: str) -> str:
    """Decode a line as UTF-8 with stray bytes, or else wholly in the code page."""
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if 2 * strays > sum(not each.isascii() for each in text):
        return data.decode(page, errors="replace")
    return _STRAY_BYTE.sub(
        lambda found: bytes([ord(found[0]) & 0xFF]).decode(page, "replace"), text
    )


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # YAML begins with an ASCII character, so unmarked UTF-16 begins with a zero or two.
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"
