"""Bytes to text. A file that is not Unicode is read in the likeliest code page, and the reading is shown."""

import codecs
import logging
import re
import unicodedata

from flowassets.study.problems import InputError, Problem, first_few

logger = logging.getLogger(__name__)

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The likeliest first.
_CODE_PAGES = {
    "cp1252": "Windows-1252 (Western)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "cp850": "DOS code page 850 (Western)",
    "cp1254": "Windows-1254 (Turkish)",
    "cp1257": "Windows-1257 (Baltic)",
    "cp1253": "Windows-1253 (Greek)",
    "cp852": "DOS code page 852 (Central European)",
    "cp866": "DOS code page 866 (Cyrillic)",
    "mac_roman": "Mac Roman",
}
# These may stand between two words, and the others only beside one.
_JOINTS = re.compile("[’–—·\N{NO-BREAK SPACE}]")
_SYMBOLS = "€°²³µ×§±…©®"
_QUOTED = re.compile(r"(?<!\w)[“„«‘]([^“„«‘”»\n]*)[”“»’](?!\w)")
_NON_ASCII_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*")
_REMEDY = "Save the file as UTF-8"


def decode(data: bytes, source: str, code_page: str | None = None) -> str:
    """The text of a file. Unless it is Unicode, it is read in the given code page or the likeliest."""
    if _unicode_encoding(data) or b"\0" in data:
        return readings(data, source)[0]
    if code_page := code_page or choose_code_page(data, source):
        return data.decode(code_page)
    text = data.decode("cp1252", errors="replace")
    line, word = next(
        (number, word)
        for number, row in enumerate(text.splitlines(), start=1)
        for word in _words(row)
        if not _is_plausible(word)
    )
    cause = f"is not UTF-8, and in no Windows or DOS encoding that is read (Windows-1252 would give {word!r})"
    raise InputError([Problem(source, f"line {line}", cause, _REMEDY)])


def legacy_lines(data: bytes) -> bytes:
    """The lines of a file whose reading depends on a code page."""
    if _unicode_encoding(data) or b"\0" in data:
        return b""
    return b"".join(line + b"\n" for line in data.splitlines() if not line.isascii())


def choose_code_page(data: bytes, source: str) -> str | None:
    """The likeliest code page in which every word makes sense, with a warning that shows the reading."""
    lines = legacy_lines(data)
    texts = {page: text for page in _CODE_PAGES if (text := _decoded(lines, page))}
    words = {page: _words(text) for page, text in texts.items()}
    sensible = [page for page in words if all(map(_is_plausible, words[page]))]
    if not sensible:
        return None
    page, *others = sensible
    doubts = (
        f" In {_CODE_PAGES[other]} it would be {first_few(differing, 2)}."
        for other in others
        if (differing := [word for word in words[other] if word not in words[page]])
    )
    logger.warning(
        "%s is not UTF-8, and is read as %s: %s.%s If the reading is wrong, save as UTF-8.",
        *(
            source,
            _CODE_PAGES[page],
            first_few(words[page] or _NON_ASCII_WORD.findall(texts[page])),
            next(doubts, ""),
        ),
    )
    return page


def readings(data: bytes, source: str) -> list[str]:
    """Every distinct text that the bytes may stand for."""
    encoding = _unicode_encoding(data)
    texts = (_decoded(data, candidate) for candidate in ([encoding] if encoding else _CODE_PAGES))
    distinct = list(dict.fromkeys(text for text in texts if text is not None and "\0" not in text))
    if not distinct:
        raise InputError([Problem(source, "file", "is not text, or its encoding is damaged", _REMEDY)])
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


def _words(text: str) -> dict[str, None]:
    """The words that are not ASCII, each once and in order. Quotation marks go if they come in pairs."""
    return dict.fromkeys(_NON_ASCII_WORD.findall(_QUOTED.sub(r" \1 ", text)))


def _is_plausible(word: str) -> bool:
    """Whether people would write this: one alphabet, no stray symbols, no capital after a small letter."""
    # DOS has its á, û and Æ where Windows has these joints: Málaga is not M, a space and laga.
    if re.match(r"[A-Z][–—\N{NO-BREAK SPACE}][a-z]|’[a-z]{2}", word):
        return False
    return all(_is_spelt(part.strip(_SYMBOLS)) for part in _JOINTS.split(word))


def _is_spelt(letters: str) -> bool:
    if letters.isascii() or letters in ("£", "½", "¼", "¾", "‰"):
        return True
    if not letters.isalpha() or not (letters[1:].islower() or letters.isupper() or letters.islower()):
        return False
    alphabets = {unicodedata.name(letter).split()[0] for letter in letters}
    if alphabets == {"LATIN"}:
        return len(letters) < 3 or any(letter.isascii() for letter in letters)
    return len(alphabets) == 1 and len(letters) > 1
