"""Which character encoding a text file is in."""

import codecs
import re
from collections.abc import Sequence

from profiles.errors import ProfileError
from profiles.words import DAY, HOUR, TIME, fold

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "gb18030", "cp1251", "cp932", "cp949", "cp1250", "big5")
_TELLING = [word for word in (*TIME.parts, *HOUR.parts, *DAY.whole) if word[1:] and word > "\x7f"]
_PROBE_BYTES = 200_000


def find_encoding(data: bytes, expected: Sequence[str]) -> str:
    """`expected` are names that the user says the file holds: they settle a code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > len(head) / 20:
        raise ProfileError("is not a table. Give a CSV, TSV, Parquet or Excel file.")
    if data.isascii() or _decoded(data, "utf-8") is not None:
        return "utf-8"

    lines = [line for line in data[:_PROBE_BYTES].splitlines()[:-1] if not line.isascii()]
    probe = b"\n".join(list(dict.fromkeys(lines))[:50])
    readings = {page: text for page in _CODE_PAGES if (text := _decoded(probe, page))}
    readings["utf-8"] = probe.decode("utf-8", "replace")
    for words in ([fold(name) for name in expected if not name.isascii()], _TELLING):
        for page, text in readings.items():
            if any(word in fold(text) for word in words):
                return page
    stray = readings["utf-8"].count("\ufffd")
    if sum(letter > "\x7f" for letter in readings["utf-8"]) >= 3 * stray:
        return "utf-8"
    if not re.search(rb"[\x80-\xff]{3}", probe):
        return "cp1252"  # accents come in ones and twos; other scripts, in runs

    from charset_normalizer import from_bytes

    best = from_bytes(probe, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def as_utf8(data: bytes, encoding: str) -> bytes:
    """A stray byte can only spoil a name, so it is replaced and not refused."""
    if encoding == "utf-8" and data.isascii():
        return data
    return data.decode(encoding, "replace").lstrip("\ufeff").encode()


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
