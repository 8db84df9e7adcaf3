"""Reads a source file as text, however it was saved."""

import codecs
from pathlib import Path

from simulator.errors import InputError


def read_text(path: Path, most_bytes: int, fallback: str = "utf-8-sig") -> str:
    """Bytes that not even the `fallback` encoding can read become U+FFFD."""
    try:
        if path.stat().st_size > most_bytes:
            raise InputError(f"{path}: is past the limit of {most_bytes / 1e6:g} MB. Cut it down.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode(fallback, errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as plain text, in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
