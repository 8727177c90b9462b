"""The runs of a sweep: instances x ranks x options x repeats."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from hpcqp.model.options import DEFAULT_GAPS, Options, user_options
from hpcqp.model.problem import QP
from hpcqp.store.files import file_stem
from hpcqp.store.sweep_runs import LIMITS, Run, flag_text
from hpcqp.support.errors import InputError

MOST_RUNS = 100_000
_USUAL_GAP = flag_text("rel_gap", DEFAULT_GAPS["rel_gap"])


def plan_runs(
    problems: Iterable[tuple[Path, QP]],
    reading: list[str],
    rank_counts: Sequence[int],
    methods: Sequence[Options],
    repeats: int,
) -> list[Run]:
    """Each run once, smallest instance first. Repeats take successive seeds."""
    runs: dict[str, Run] = {}
    # Manifests name a run at the usual gap as they name one with no gap, unless both are there.
    unnamed = {_USUAL_GAP} if all(options.gaps_given for options in methods) else set()
    for path, problem in problems:
        if not path.is_file():
            raise InputError(f"{path}: not a regular file, so a job could not read it later")
        if len(runs) + len(rank_counts) * len(methods) * repeats > MOST_RUNS:
            raise InputError(f"a sweep holds at most {MOST_RUNS} runs; split this one")
        for options in methods:
            for seed in range(options.seed, options.seed + repeats):
                for ranks in rank_counts:
                    run = _run(path, problem, reading, ranks, replace(options, seed=seed), unnamed)
                    first = runs.setdefault(run.name, run)
                    if (first.time_limit, first.node_limit) != (run.time_limit, run.node_limit):
                        raise InputError(
                            "two sets of options differ in their limits alone; "
                            "give each a sweep folder of its own"
                        )
    return sorted(runs.values(), key=lambda run: run.n)


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:10]


def _run(
    path: Path, problem: QP, reading: list[str], ranks: int, options: Options, unnamed: set[str]
) -> Run:
    method = _method_flags(options)
    stem = file_stem(problem.name)
    identity = digest(
        problem.name, problem.hash, ranks, sorted(set(method) - unnamed), options.seed
    )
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
    values = {option: getattr(options, option.name) for option in user_options()}
    flags = [
        flag_text(option.name, value)
        for option, value in values.items()
        if option.name not in ("seed", *LIMITS)
        and value != DEFAULT_GAPS.get(option.name, option.default)
    ]
    has_gap = any(getattr(options, name) != gap for name, gap in DEFAULT_GAPS.items())
    return flags + [_USUAL_GAP] * (options.gaps_given and not has_gap)
