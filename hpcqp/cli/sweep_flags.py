"""The flags of `hpcqp sweep`: lists of values, and site settings. This imports quickly."""

import itertools
import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

import click
from click.core import ParameterSource

from hpcqp.batch.site import Site
from hpcqp.cli.solver_flags import solver_flags
from hpcqp.model.options import Options, user_options
from hpcqp.support.errors import InputError
from hpcqp.support.messages import show_notice

_LISTED = [
    option
    for option in user_options()
    if "choices" in option.metadata or option.name.endswith("_gap")
]
_SINGLE = [option.name for option in user_options() if option not in _LISTED]
_MOST_RANKS = 10**6
_AGREEABLE: dict[str, Any] = {"relaxation": "diag"}  # goes with any value of another option


def site_flags(function: Callable[..., Any]) -> Callable[..., Any]:
    for setting in reversed(fields(Site)):
        rules = setting.metadata
        names = rules["names"] or [setting.name.replace("_", "-")]
        function = click.option(
            *(f"--{name}" for name in names),
            setting.name,
            metavar=rules["metavar"],
            multiple=setting.default == (),
            help=rules["meaning"],
        )(function)
    return function


def solver_list_flags(function: Callable[..., Any]) -> Callable[..., Any]:
    function = solver_flags(*_SINGLE)(function)
    for option in reversed(_LISTED):
        choices = option.metadata.get("choices")
        function = click.option(
            f"--{option.name.replace('_', '-')}",
            metavar="LIST",
            multiple=True,
            help=f"Any of {', '.join(choices)}." if choices else option.metadata["meaning"],
        )(function)
    return function


def given_site_settings(values: dict[str, Any]) -> dict[str, Any]:
    return {s.name: values[s.name] for s in fields(Site) if values[s.name] not in (None, ())}


def rank_counts(lists: Sequence[str]) -> list[int]:
    words = _items("procs", lists)
    for word in words:
        if not re.fullmatch(r"[0-9]{1,9}", word) or not 1 <= int(word) <= _MOST_RANKS:
            raise InputError(f"procs must be numbers of ranks, like 1,2,4, not {word!r}")
    return sorted(set(map(int, words)))


def methods(values: dict[str, Any], option_sets: Sequence[str]) -> list[Options]:
    """Every combination of the listed values, with each of the `--options` laid over it.

    One whose values do not go together is skipped, as long as another remains.
    """
    from hpcqp.store.sweep_runs import flag_text

    single = {name: values[name] for name in _SINGLE}
    axes = {
        option.name: [_number_if_any(word) for word in _items(option.name, values[option.name])]
        for option in _LISTED
        if values[option.name]
    }
    valid, conflicts = [], {}
    for overlay in map(_parsed, option_sets or [""]):
        for combination in itertools.product(*axes.values()):
            varied = dict(zip(axes, combination, strict=True)) | overlay
            for name, value in (single | varied).items():
                Options(**_AGREEABLE | {name: value})  # a value that is wrong in itself is refused
            try:
                valid.append(Options(**single | varied))
            except InputError as error:
                conflicts[" ".join(itertools.starmap(flag_text, varied.items()))] = error
    if not valid:
        raise next(iter(conflicts.values()))
    for flags, cause in conflicts.items():
        show_notice(f"skipping {flags}: {cause}")
    return valid


def _items(name: str, lists: Sequence[str]) -> list[str]:
    words = ",".join(lists).replace(",", " ").split()
    if not words:
        raise InputError(f"{name} needs at least one value")
    return words


def _number_if_any(word: str) -> Any:
    """`Options` checks it, and words the complaint."""
    try:
        return float(word)
    except ValueError:
        return word


def _parsed(option_set: str) -> dict[str, Any]:
    parser = click.command(add_help_option=False)(solver_flags()(lambda **_: None))
    try:
        context = parser.make_context("--options", shlex.split(option_set))
    except (ValueError, click.UsageError) as error:
        cause = error.format_message() if isinstance(error, click.UsageError) else error
        raise InputError(f"--options {option_set!r}: {cause}") from None
    return {
        name: value
        for name, value in context.params.items()
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE
    }
