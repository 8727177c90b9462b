"""A constant that stands in a comment, as QOBLIB's `# ObjectiveOffset 12`."""

import re
from collections.abc import Iterator

from hpcqp.formats.source import Source
from hpcqp.formats.spelling import NUMBER, error_at, exact_number
from hpcqp.support import notices

_COMMENT = re.compile(
    r"^[ \t\"]*(?:#+|%+|c\b)[ \t,;\"]*(objective[ _]?offset|(?:energy[ _])?offset|constant)\b(.*)",
    re.IGNORECASE | re.MULTILINE,
)


def stated(source: Source) -> float | None:
    """The ObjectiveOffset, if there is one."""
    found = [(line, word) for line, word, is_qoblib in _comments(source) if is_qoblib]
    if len(found) > 1:
        raise error_at(found[1][0], "a second ObjectiveOffset")
    return exact_number(found[0][1], found[0][0]) if found else None


def warn_of_others(source: Source, *, counts_qoblib: bool) -> None:
    """No other such comment has an agreed sign or meaning."""
    for line, word, is_qoblib in _comments(source):
        if NUMBER.fullmatch(word) and word.strip("+-0.,") and not (is_qoblib and counts_qoblib):
            notices.warn(f"line {line}: the constant {word} in this comment is not counted")


def _comments(source: Source) -> Iterator[tuple[int, str, bool]]:
    for line, block in source.blocks():
        if any(mark in block for mark in "#%c"):
            for comment in _COMMENT.finditer(block):
                words = comment[2].lstrip(' \t,;:="').split() or [""]
                number = line + block.count("\n", 0, comment.start())
                yield number, words[0].rstrip(',;"'), comment[1][:3].lower() == "obj"
