"""The `hpcqp` command."""

import pkgutil
from importlib import import_module
from typing import Any

import click

import hpcqp
from hpcqp.cli import commands
from hpcqp.cli.citation import THESIS
from hpcqp.support.messages import errors_as_messages
from hpcqp.support.threads import use_one_blas_thread


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{commands.__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        use_one_blas_thread()
        with errors_as_messages():
            return super().invoke(ctx)


@click.group(cls=_Commands, epilog=THESIS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(hpcqp.__version__, prog_name="hpcqp")
def main() -> None:
    """Proven global optima of nonconvex quadratic programs.

    It has a fast default method, and the methods of the thesis that it starts from.

    \b
      hpcqp convert spar*.in
      mpiexec -n 2 hpcqp solve inputs/
      hpcqp report results/
    """
