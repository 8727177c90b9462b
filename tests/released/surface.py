"""The public surface, a fact a line. To print it: python -m tests.released.surface"""

import dataclasses
import inspect
import json
import subprocess
import sys
import tempfile

import click

import hpcqp
from hpcqp.cli.main import main
from hpcqp.cli.original import psdpbb, sdpbb

JSON_COMMANDS = (
    "solve a.in --json",
    "bound a.in --json",
    "interval a.in --json -o intervals",
    "verify results --json",
    "report results --format json",
    "status sweep --json",
)


def arguments(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        place = position if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else parameter.kind
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"argument {name} {str(place).lower()} {parameter.name}{default}"


def attributes(name, kind):
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    inherited = dir(tuple) + dir(Exception)
    for attribute in {*fields, *dir(kind)} - set(inherited):
        if not attribute.startswith("_"):
            yield f"attribute {name}.{attribute}"
            if inspect.isfunction(method := getattr(kind, attribute, None)):
                yield from arguments(f"{name}.{attribute}", method)


def python_surface():
    for name in hpcqp.__all__:
        yield f"name {name}"
        value = getattr(hpcqp, name)
        if inspect.isclass(value):
            yield from attributes(name, value)
        if not (inspect.isclass(value) and issubclass(value, Exception)):
            yield from arguments(name, value)
    result = hpcqp.solve(hpcqp.BoxQP([[1]], [1]))
    for part in (result.options, result.environment, result.proof, hpcqp.verify(result)):
        yield from attributes(type(part).__name__, type(part))
    yield from attributes("IntervalResult", type(hpcqp.minimize_polynomial(result.problem)))


def command_surface():
    context = click.Context(main)
    commands = {name: main.get_command(context, name) for name in main.list_commands(context)}
    for name, command in (commands | {"sdpbb": sdpbb, "psdpbb": psdpbb}).items():
        yield f"command {name}"
        for option in command.params:
            for flag in (*option.opts, *option.secondary_opts) * isinstance(option, click.Option):
                yield f"flag {name} {flag}"
                yield from (f"flag {name} {flag} {c}" for c in getattr(option.type, "choices", ()))


def json_surface():
    with tempfile.TemporaryDirectory() as folder:

        def output(line):
            words = [sys.executable, "-m", "hpcqp", *line.split()]
            return subprocess.run(words, cwd=folder, capture_output=True, check=True).stdout

        output("generate --size 3 --density 100 --seed 1 -o a.in")
        output("sweep a.in --scheduler local -o sweep")
        for line in JSON_COMMANDS:
            printed = json.loads(output(line))
            keys = printed[0] if isinstance(printed, list) else printed
            yield from (f"json {line.split()[0]} {key}" for key in keys)


def surface():
    return sorted({*python_surface(), *command_surface(), *json_surface()})


if __name__ == "__main__":
    print("\n".join(surface()))
