"""From bytes to text: follow what a file marks, assume only what is plain, and otherwise ask."""

import codecs
import re
from collections.abc import Callable

from spatial_core.errors import AmbiguousInput, InputError
from spatial_core.reading.answers import Answers

_CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "gbk": "Simplified Chinese",
    "big5": "Traditional Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp874": "Thai",
    "iso8859-2": "Central European, ISO",
    "cp850": "Western European, DOS",
    "cp852": "Central European, DOS",
    "cp866": "Cyrillic, DOS",
    "mac-roman": "Western European, Mac",
}
_WESTERN = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé", "àçèéíïòóúü")
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ("áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "áäčďéíĺľňóôŕšťúýž", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıöşüâi̇",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
_SYMBOLS = set("°²³µ€£§–—‘’“”«»ºª·\xa0")
# The bytes of each script's common characters.
_EVERYDAY = {
    "gbk": rb"([\xb0-\xd7][\xa1-\xfe])+",
    "cp949": rb"([\xb0-\xc8][\xa1-\xfe])+",
    "big5": rb"([\xa4-\xc6].?+)+",
    "cp932": rb"([\x81-\x98].?+)+",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
codecs.register_error(
    "spillover-stray",
    lambda error: (error.object[error.start : error.end].decode("cp1252", "replace"), error.end),  # type: ignore[attr-defined, union-attr]
)


def marked_encoding(head: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the NULs of UTF-16 without one."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high:200:2].count(0) > 0.4 * len(head[:200]) and 0 not in head[low:200:2]:
            return encoding
    return None


def codec_name(label: object) -> str | None:
    """Python's name for an encoding as people and .cpg files spell it."""
    text = re.sub(r"^(ansi|oem|windows)[ _-]*", "", str(label).strip().lower())
    text = re.sub(r"^8859[-_]?", "iso8859-", text)
    try:
        name = codecs.lookup(f"cp{text}" if text.isdigit() else text).name
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        return None
    return None if "escape" in name or name == "punycode" else name


def decode(raw: bytes, name: str, answers: Answers, declared: str | None = None) -> str:
    """A whole text file, without its byte-order mark or a Markdown fence around it."""
    if marked := marked_encoding(raw[:200]):
        text = raw.decode(marked, "spillover-stray" if marked == "utf-8-sig" else "strict")
    else:
        text = decoder([raw], name, answers, declared)(raw)
    if text.startswith("```"):
        text = re.sub(r"\A```[^\r\n]*|```\s*\Z", "", text).lstrip("\r\n")
    return text.rstrip("\x1a")


def decoder(pieces: list[bytes], name: str, answers: Answers, declared: str | None) -> Callable[[bytes], str]:
    """How to decode the pieces of text of one file. A piece may end in the middle of a character."""
    pieces = [piece for piece in pieces if not piece.isascii()]
    chosen = codec_name(answers.encoding) if answers.encoding is not None else None
    if answers.encoding is not None and chosen is None:
        raise InputError(f"“{answers.encoding}” is not a known encoding. Try one such as utf-8 or cp1252.")
    # Text in a code page is next to never valid UTF-8, so this outranks any label.
    if _fits(pieces, "utf-8") and not any(_decoded(piece, "utf-8").isascii() for piece in pieces):
        return lambda piece: _decoded(piece, "utf-8")
    if chosen is None and declared and _fits(pieces, declared):
        return lambda piece: _decoded(piece, declared)
    words = _words(pieces)
    if chosen in (None, "utf-8") and _mostly_utf8(words):
        answers.note(f"{name} is in the UTF-8 encoding but for a few bytes, which were read as cp1252.")
        return lambda piece: piece.decode("utf-8", "spillover-stray")
    possible = _ranked([page for page in _CODE_PAGES if _fits(pieces, page)], words)
    samples = {page: ", ".join(word.decode(page, "ignore") for word in words[:4]) for page in possible}
    if chosen and not _fits(pieces, chosen):
        raise InputError(f"{name} is not in the {chosen} encoding. Try {' or '.join(possible[:3])}.")
    if chosen is None and not ("cp1252" in possible and _spelled_like("cp1252", words)):
        raise AmbiguousInput(
            f"{name} does not say which encoding its text is in. In which one do these words look right?",
            "encoding",
            possible,
            [f"{samples[page]} ({_CODE_PAGES[page]}, {page})" for page in possible],
        )
    page = chosen or "cp1252"
    sample = ", ".join(word.decode(page, "ignore") for word in words[:3])
    answers.note(f"The encoding of {name} was taken as {page}, which gives: {sample}.", "encoding", possible)
    return lambda piece: _decoded(piece, page)


def _decoded(piece: bytes, encoding: str) -> str:
    try:
        return piece.decode(encoding)
    except UnicodeError:  # the slower decoder forgives a last character that is cut short
        return codecs.getincrementaldecoder(encoding)().decode(piece)


def _fits(pieces: list[bytes], encoding: str) -> bool:
    try:
        for piece in pieces:
            _decoded(piece, encoding)
    except UnicodeError:
        return False
    return True


def _words(pieces: list[bytes]) -> list[bytes]:
    """Some of the words that are not plain ASCII."""
    text = b" ".join(pieces)
    first = re.search(rb"[\x80-\xff]", text)
    start = max(first.start() - 40, 0) if first else 0
    words = re.findall(rb"[@-Z_-z\x80-\xff]{1,60}", text[start : start + 1_000_000])
    return [word for word in dict.fromkeys(words) if not word.isascii()][:300]


def _mostly_utf8(words: list[bytes]) -> bool:
    good = sum("\ufffd" not in word.decode("utf-8", "replace") for word in words)
    return good >= 0.75 * len(words)


def _spelled_like(page: str, words: list[bytes]) -> bool:
    """Whether the words are mostly Latin letters, with the accents of a single language."""
    text = " ".join(word.decode(page, "replace") for word in words).lower()
    accents = {letter for letter in text if not letter.isascii()} - _SYMBOLS
    odd = re.search(r"[^\x00-\x7f]{4}|[a-z][³¹£µº][a-z]", text)
    foreign = accents and not re.search(r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", text)
    return not odd and not foreign and any(accents <= set(letters) for letters in _ALPHABETS.get(page, ()))


def _ranked(pages: list[str], words: list[bytes]) -> list[str]:
    from charset_normalizer import from_bytes

    guesses = from_bytes(b" ".join(words), cp_isolation=[page.replace("-", "_") for page in pages])
    likely = [codec_name(guess.encoding) for guess in guesses]
    order = {page: likely.index(page) if page in likely else len(likely) for page in pages}
    return sorted(
        pages, key=lambda page: (not _spelled_like(page, words), -_natural(page, words), order[page])
    )


def _natural(page: str, words: list[bytes]) -> float:
    """The share of the words that look like words in a script other than Latin."""
    if page in _EVERYDAY:
        # On a tie the narrower pattern wins: an alphabet, then Korean, then the others.
        share = sum(bool(re.fullmatch(_EVERYDAY[page], word)) for word in words) / len(words)
        return share * (0.99 if page == "cp949" else 0.98)
    texts = [word.decode(page, "replace") for word in words]
    cased = [
        text for text in texts if text.isalpha() and (text.istitle() or text.islower() or text.isupper())
    ]
    return sum(min(text) > "\u036f" for text in cased) / len(words)
