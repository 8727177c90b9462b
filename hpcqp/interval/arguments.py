"""Reading a command line on which a polynomial may look like an option."""

import os
import re
from collections.abc import Collection, Sequence

from hpcqp.support.errors import InputError

PLOT_ENDINGS = (".png", ".svg", ".pdf")
_LONG_OPTION = re.compile(r"--[a-z][-a-z]*(=.*)?", re.DOTALL)
_RANGE = re.compile(r"\s*([^=]*?)\s*=([^:]*):([^:]*)")


def options_first(
    words: Sequence[str], valued: Collection[str], flags: Collection[str]
) -> list[str]:
    """The same command line with its arguments after `--`, so that -x^2 is one of them."""
    options: list[str] = []
    arguments: list[str] = []
    waiting = list(words)
    while waiting:
        word = waiting.pop(0)
        if word == "--":
            arguments, waiting = [*arguments, *waiting], []
        elif word == "--plot":  # its file is optional, and must not swallow the polynomial
            named = bool(waiting) and waiting[0].lower().endswith(PLOT_ENDINGS)
            options.append(f"--plot={waiting.pop(0) if named else ''}")
        elif word in valued:
            if not waiting:
                return [word]  # click says what is missing
            options += [word, waiting.pop(0)]
        else:
            (options if word in flags or _LONG_OPTION.fullmatch(word) else arguments).append(word)
    # Beside another argument, -oDIR is the option and no polynomial.
    if len(arguments) == 2 and (joined := [word for word in arguments if word[:2] in valued]):
        arguments.remove(joined[-1])
        options.append(joined[-1])
    return [*options, "--", *arguments]


def parsed_box(ranges: Sequence[str]) -> dict[str, tuple[str, str]]:
    """From texts such as x=-2:2, or x,y=0:1 for several variables."""
    box = {}
    for text in ranges:
        if not (match := _RANGE.fullmatch(text)):
            raise InputError(f"--box takes NAME=LOWER:UPPER, such as x=-2:2, not {text!r}")
        for name in re.split(r"\s*,\s*", match[1]):
            if name in box:
                raise InputError(f"--box gives the range of {name} twice")
            box[name] = (match[2], match[3])
    return box


def names_a_file(argument: str, ranges: Sequence[str]) -> bool:
    """Whether the argument is an instance rather than a polynomial, which needs ranges."""
    exists = os.path.exists(argument)
    if not ranges and not exists:
        raise InputError(
            f"{argument[:200]!r} is no file; if it is a polynomial, give each variable a range, "
            "such as --box x=-2:2"
        )
    if ranges and exists and re.search(r"\w\.[A-Za-z]", argument):
        raise InputError(f"{argument} is a file, which brings its own box; leave out --box")
    return not ranges
