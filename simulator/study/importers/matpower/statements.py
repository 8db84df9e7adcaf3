"""Splits MATLAB text into statements, without their comments. It runs nothing."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from simulator.errors import InputError

# Stands for a line's end that `...` has joined, so that lines can still be counted.
JOINED = "\v"
# A quote straight after a value transposes it, and opens no text.
TEXT = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""
_TOKEN = re.compile(
    rf"(?P<text>{TEXT})|(?P<comment>[%#].*)|(?P<joined>\.\.\..*\n?)|(?P<open>[\[{{(])"
    r"|(?P<close>[\]})])|(?P<end>[;,\n])|(?:[^'\"%#.\[\]{}();,\n]+|\.(?!\.\.))+|."
)
_CLOSERS = {"[": "]", "{": "}", "(": ")"}


@dataclass(frozen=True)
class Statement:
    line: int
    text: str


def statements(path: Path, source: str) -> Iterator[Statement]:
    parts: list[str] = []
    opened: list[tuple[str, int]] = []
    line = first_line = 1
    for token in _TOKEN.finditer(_without_block_comments(source.replace(JOINED, " ")) + "\n\n"):
        kind, text = token.lastgroup, token[0]
        if kind == "open":
            opened.append((text, line))
        elif kind == "close" and (not opened or _CLOSERS[opened.pop()[0]] != text):
            raise InputError(f"{path}, line {line}: this {text} closes nothing. Mend the brackets.")
        line += text.endswith("\n")
        if kind == "end" and not opened:
            if whole := "".join(parts).strip():
                yield Statement(first_line, whole)
            parts, first_line = [], line
        elif kind != "comment":
            parts.append(JOINED if kind == "joined" else text)
    if opened:
        bracket, line = opened[0]
        raise InputError(
            f"{path}, line {line}: this {bracket} is never closed. Is the file cut short?"
        )


def _without_block_comments(source: str) -> str:
    lines, depth = source.split("\n"), 0
    for index, line in enumerate(lines):
        depth += line.strip() in ("%{", "#{")
        if depth:
            lines[index] = ""
            depth -= line.strip() in ("%}", "#}")
    return "\n".join(lines)
