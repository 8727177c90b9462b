"""What a sweep needs to know of a cluster. The flags and the site file are built from this."""

import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from hpcqp.batch.units import duration_seconds
from hpcqp.support.errors import InputError
from hpcqp.support.memory import megabytes
from hpcqp.support.scheduler_names import SCHEDULERS


def _line(value: object) -> str:
    # A line break would end a directive and start a command.
    if type(value) not in (str, int) or not str(value).strip().isprintable():
        raise InputError(f"must be one line of text, not {value!r}")
    if not str(value).strip():
        raise InputError("must not be empty")
    return str(value).strip()


def _scheduler(value: object) -> str:
    if (name := _line(value).lower()) not in SCHEDULERS:
        raise InputError(f"must be one of {', '.join(SCHEDULERS)}, not {value!r}")
    return name


def _whole(least: int) -> Callable[[object], int]:
    def check(value: object) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", str(value).strip()) or int(str(value)) < least:
            raise InputError(f"must be a whole number of {least} or more, not {value!r}")
        return int(str(value))

    return check


def _lines(value: object) -> tuple[str, ...]:
    return tuple(map(_line, value if isinstance(value, list | tuple) else [value]))


def _modules(value: object) -> tuple[str, ...]:
    return tuple(name for line in _lines(value) for name in line.replace(",", " ").split())


def _directives(value: object) -> tuple[str, ...]:
    options = tuple(re.sub(r"^#(SBATCH|\$)\s*", "", line) for line in _lines(value))
    for option in options:
        if not option.startswith("-"):
            raise InputError(f"must be a scheduler's option, like --qos=long, not {option!r}")
    return options


def _command(value: object) -> tuple[str, ...]:
    if isinstance(value, list):
        return _lines(value)
    line = _line(value)
    try:
        return tuple(shlex.split(line))
    except ValueError as error:
        raise InputError(f"cannot be split into words ({error}): {value}") from None


def _setting(
    default: Any, parse: Callable[[object], Any], metavar: str, meaning: str, *names: str
) -> Any:
    """`names` are the flag's, if they are not just the field's; the site file takes them too."""
    rules = {"parse": parse, "metavar": metavar, "meaning": meaning, "names": names}
    return field(default=default, metadata=rules)


@dataclass(frozen=True)
class Site:
    scheduler: str | None = _setting(None, _scheduler, "sge|slurm|local", "Who runs the jobs.")
    queue: str | None = _setting(None, _line, "NAME", "Queue or partition.", "queue", "partition")
    account: str | None = _setting(None, _line, "NAME", "Account to charge.")
    parallel_environment: str = _setting(
        "mpich",
        _line,
        "NAME",
        "Grid Engine's parallel environment.  [default: mpich]",
        "pe",
        "parallel-environment",
    )
    wall_time: int | None = _setting(  # seconds
        None,
        duration_seconds,
        "TIME",
        "For each job, like 1:30:00 or 90m.  [default: enough for --time-limit, else 1h]",
        "wall-time",
        "walltime",
    )
    memory: int | None = _setting(None, megabytes, "SIZE", "For each rank, like 4G.")  # megabytes
    modules: tuple[str, ...] = _setting(
        (), _modules, "NAME", "Environment module to load; may be repeated.", "module"
    )
    launcher: tuple[str, ...] | None = _setting(
        None, _command, "COMMAND", "Starts the ranks; `-n P` is added.  [default: mpiexec]"
    )
    directives: tuple[str, ...] = _setting(
        (), _directives, "OPTION", "A further #SBATCH or #$ line; may be repeated.", "directive"
    )
    requeues: int = _setting(
        3, _whole(0), "N", "How often a job may requeue itself at its wall time.  [default: 3]"
    )
    checkpoint_every: int | None = _setting(
        None, _whole(1), "SECONDS", "Time between checkpoints.  [default: that of solve]"
    )
    max_array_size: int | None = _setting(
        None, _whole(1), "N", "Most runs in one array job.  [default: the scheduler's limit]"
    )

    def updated(self, settings: Mapping[str, object]) -> "Site":
        """With `settings` checked and applied. Modules and directives add to those here."""
        site = self
        for key, value in settings.items():
            setting = SETTINGS[key]
            try:
                parsed = setting.metadata["parse"](value)
            except InputError as error:
                raise InputError(f"{key} {error}") from None
            if setting.default == ():
                parsed = getattr(site, setting.name) + parsed
            site = replace(site, **{setting.name: parsed})
        return site


# Under each name that it may be given.
SETTINGS = {
    name.replace("-", "_"): setting
    for setting in fields(Site)
    for name in (setting.name, *setting.metadata["names"])
}
