"""From text in any encoding to UTF-8. A code page is guessed only where the result looks right."""

from __future__ import annotations

import codecs
import re
import warnings

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_SAMPLE = 1_000_000
# Characters beyond ASCII, other than spaces, quotes and dashes, with the letters around them.
_RUN = re.compile(
    r"([A-Za-z]{0,2})([^\0-\x7f\xa0\u2013\u2014\u2018-\u201e\u2026]+)(?=([A-Za-z]{0,2}))"
)
_SIGNS = re.compile(r"[±×÷]?[¼½¾]?[°º]?|[µÅ][²³]|[£¥€][»)]|«[£¥€µ°]|[°²³®™]»|[®™©]{2}")  # noqa: RUF001
_UMLAUTS = re.compile("[äöüåæøß]{3}|[ÄÖÜÅÆØ]{3}")
_RARE = "\u0192\u02c6\u02dc\xa4\xa6\xa8\xac\xaf\xb8"


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    if encoding or not data.isascii():
        data = _decoded(data, encoding).lstrip("\ufeff").encode(errors="replace")
    if b"\0" in data:
        row = data.count(b"\n", 0, data.index(0)) + 1
        raise ValueError(
            f"it is not a text file, nor an xlsx, npy or npz file: row {row} has a null character"
        )
    return data.rstrip(b"\x1a")


def _decoded(data: bytes, encoding: str | None) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        start = error.start
    except (LookupError, UnicodeError):
        raise ValueError(f"--encoding {encoding} is unknown") from None
    row = data.count(b"\n", 0, start) + 1
    problem = f"row {row} is not {encoding or 'UTF-8'} text"
    text = data.decode("cp1252", "replace")
    if encoding or not _is_western(text, start):
        raise ValueError(
            f"{problem}; name the file's code page with --encoding, such as gbk, big5, shift_jis, "
            "cp949 (Korean), cp1250 (Central European), cp1251 (Cyrillic) or cp1252 (Western)"
        )
    warnings.warn(f"{problem}, so it is read as cp1252; --encoding names another", stacklevel=1)
    return text


def _is_western(text: str, start: int) -> bool:
    """Read as cp1252, other scripts turn into clusters of accented letters and signs."""
    if "\ufffd" in text or re.search("[\xc0-\xff]{4}|[\xc2\xc3][\xa0-\xbf]", text):
        return False
    runs = set(_RUN.findall(text, max(start - 2, 0), start + _SAMPLE))
    return 3 * sum(_is_spelling(*run) for run in runs) >= 2 * len(runs)


def _is_spelling(before: str, run: str, after: str) -> bool:
    """Whether a Western language could have these characters between these ASCII letters."""
    if len(run) == 1:
        inside_word = before and len(after) > 1 and run in "£¥§±³¹¼¾¿"
        return run not in _RARE and not inside_word and not (after and run in "¢¥¶")
    if _SIGNS.fullmatch(run) or _UMLAUTS.fullmatch(run):
        return True
    letters = run if before else run.lstrip("«¿¡")
    letters = letters if after else letters.rstrip("»®™²³")
    word = (before + letters + after).replace("ß", "")
    in_one_case = word[1:].islower() or (word.isupper() and len(before + after) > 1)
    accented = all(letter.isalpha() and letter >= "\xc0" for letter in letters)
    return accented and bool(before + after) and (in_one_case or len(letters) < 2)
