"""The runs of a sweep: instances x ranks x options x repeats."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from pathlib import Path

from hpcqp.model.options import Options
from hpcqp.model.problem import BoxQP
from hpcqp.store.files import file_stem
from hpcqp.store.sweep_runs import LIMITS, Run, flag_text
from hpcqp.support.errors import InputError

MOST_RUNS = 100_000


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
        flag_text(option.name, getattr(options, option.name))
        for option in fields(options)
        if option.name not in ("seed", *LIMITS) and getattr(options, option.name) != option.default
    ]
