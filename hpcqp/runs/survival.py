"""The settings about checkpoints and memory. They are no `Options`: they change no answer."""

import re
from dataclasses import dataclass

from hpcqp.support.errors import InputError
from hpcqp.support.memory import megabytes


def memory_megabytes(flag: str, given: object) -> int | None:
    try:
        return None if given is None else megabytes(given)
    except InputError as error:
        raise InputError(f"{flag} {error}") from None


@dataclass(frozen=True)
class Survival:
    resume: bool = False
    keep_limits: bool = False
    checkpoint_every: float = 60.0
    tag: str = ""
    memory_limit: int | None = None  # megabytes for each process

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_-]{0,20}", self.tag):
            raise InputError(f"--tag takes up to 20 letters, digits, - and _, not {self.tag!r}")
        if not self.checkpoint_every >= 0:
            raise InputError(
                f"--checkpoint-every must be 0 or more seconds, not {self.checkpoint_every}"
            )
