"""Bytes to text, without guessing a code page."""

import codecs
import re
import unicodedata

from flowassets.study.problems import InputError, Problem

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "cp1252"
_CODE_PAGES = (_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
_EVERYDAY_SYMBOLS = set("€°²³µ·×§±–—’“”…\N{NO-BREAK SPACE}")
_NON_ASCII_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*")
_MEND = "Save the file as UTF-8"


def decode(data: bytes, source: str) -> str:
    """The text of a file in Unicode, or in Western Windows if no other code page makes sense of it."""
    texts = readings(data, source)
    if _unicode_encoding(data):
        return texts[0]
    plausible = [text for text in texts if all(map(_is_plausible, set(_NON_ASCII_WORD.findall(text))))]
    # Any other lone survivor may be a Macintosh or DOS file in disguise.
    if plausible == [_decoded(data, _WESTERN)]:
        return plausible[0]
    raise InputError([_unknown_code_page(plausible if len(plausible) > 1 else texts, source)])


def readings(data: bytes, source: str) -> list[str]:
    """Every distinct text that the bytes may stand for."""
    encoding = _unicode_encoding(data)
    texts = (_decoded(data, candidate) for candidate in ([encoding] if encoding else _CODE_PAGES))
    distinct = list(dict.fromkeys(text for text in texts if text is not None and "\0" not in text))
    if not distinct:
        raise InputError([Problem(source, "file", "is not text, or its encoding is damaged", _MEND)])
    return distinct


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) > len(start) // 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8" if data.isascii() or _decoded(data, "utf-8") else None


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return None


def _is_plausible(word: str) -> bool:
    """Whether people would write this: one alphabet, no stray symbols, no capital after a small letter."""
    letters = "".join(character for character in word if character not in _EVERYDAY_SYMBOLS)
    if not letters or letters.isascii():
        return True
    if not letters.isalpha() or not (letters[1:].islower() or letters.isupper() or letters.islower()):
        return False
    alphabets = {unicodedata.name(letter).split()[0] for letter in letters}
    if alphabets == {"LATIN"}:
        return len(letters) < 3 or any(letter.isascii() for letter in letters)
    return len(alphabets) == 1 and len(letters) > 1


def _unknown_code_page(texts: list[str], source: str) -> Problem:
    for match in _NON_ASCII_WORD.finditer(texts[0]):
        spellings = dict.fromkeys(text[match.start() : match.end()] for text in texts)
        if len(spellings) > 1:
            break
    line = texts[0].count("\n", 0, match.start()) + 1
    options = " or ".join(map(repr, list(spellings)[:3]))
    return Problem(source, f"line {line}", f"the encoding is ambiguous: this may be {options}", _MEND)
