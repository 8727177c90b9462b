"""The runs of a sweep: instances x ranks x options x repeats."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

from hpcqp.errors import InputError
from hpcqp.options import Options
from hpcqp.problem import BoxQP
from hpcqp.store.files import file_stem

MOST_RUNS = 100_000
_LIMITS = ("time_limit", "node_limit")


@dataclass(frozen=True)
class Run:
    """One `hpcqp solve` of one instance, in a folder of its own."""

    name: str  # of that folder; the limits are no part of it, so a raised limit resumes the run
    instance: str
    problem_hash: str
    n: int
    path: str
    reading: list[str]  # --format and --sense
    ranks: int
    method: list[str]  # the flags that differ from the defaults, but for seed and limits
    seed: int
    time_limit: float | None
    node_limit: int | None

    def folder(self, sweep: Path) -> Path:
        return sweep / "runs" / self.name

    @property
    def arguments(self) -> list[str]:
        values = {name: getattr(self, name) for name in ("seed", *_LIMITS)}
        flags = [_flag(name, value) for name, value in values.items() if value is not None]
        return [self.path, *self.reading, *self.method, *flags]

    def __str__(self) -> str:
        ranks = f"{self.ranks} rank{'s' * (self.ranks > 1)}"
        return " ".join([f"{self.instance} on {ranks},", *self.method, f"--seed={self.seed}"])


def plan_runs(
    problems: Iterable[tuple[Path, BoxQP]],
    reading: list[str],
    rank_counts: Sequence[int],
    methods: Sequence[Options],
    repeats: int,
) -> list[Run]:
    """Each run once, smallest instance first. Repeats take successive seeds."""
    runs: dict[str, Run] = {}
    for path, problem in problems:
        if not path.is_file():
            raise InputError(f"{path}: not a regular file, so a job could not read it later")
        if len(runs) + len(rank_counts) * len(methods) * repeats > MOST_RUNS:
            raise InputError(f"a sweep holds at most {MOST_RUNS} runs; split this one")
        for options in methods:
            for seed in range(options.seed, options.seed + repeats):
                for ranks in rank_counts:
                    run = _run(path, problem, reading, ranks, replace(options, seed=seed))
                    first = runs.setdefault(run.name, run)
                    if (first.time_limit, first.node_limit) != (run.time_limit, run.node_limit):
                        raise InputError(
                            "two sets of options differ in their limits alone; "
                            "give each a sweep folder of its own"
                        )
    return sorted(runs.values(), key=lambda run: run.n)


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:10]


def _run(path: Path, problem: BoxQP, reading: list[str], ranks: int, options: Options) -> Run:
    method = _method_flags(options)
    stem = file_stem(problem.name)
    identity = digest(problem.name, problem.hash, ranks, sorted(method), options.seed)
    return Run(
        name=f"{stem}.{options.relaxation}.p{ranks}.s{options.seed}.{identity}",
        instance=problem.name,
        problem_hash=problem.hash,
        n=problem.n,
        path=str(path.absolute()),
        reading=reading,
        ranks=ranks,
        method=method,
        seed=options.seed,
        time_limit=options.time_limit,
        node_limit=options.node_limit,
    )


def _method_flags(options: Options) -> list[str]:
    """The relaxation is always among them, since its default depends on other options."""
    return [
        _flag(option.name, getattr(options, option.name))
        for option in fields(options)
        if option.name not in ("seed", *_LIMITS) and getattr(options, option.name) != option.default
    ]


def _flag(name: str, value: object) -> str:
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{flag}" if value else f"--no-{flag}"
    return f"--{flag}={str(value).removesuffix('.0')}"
