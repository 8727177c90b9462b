"""`sdpbb` and `psdpbb`: the two programs of the thesis's appendix A."""

import sys
from itertools import takewhile
from pathlib import Path

import click

from hpcqp.cli.citation import THESIS
from hpcqp.cli.one_message import ParallelCommand, refused_by_first_rank
from hpcqp.runs import signals
from hpcqp.support.messages import errors_as_messages
from hpcqp.support.threads import use_one_blas_thread

_HELP = """Minimise x'Ax + 2b'x + c over [-1,1]^n by the thesis's {method}.

FILE holds n, the rows of A, b, then c. Standard output is a MATLAB or Octave script.

A file param.sdpbb in the current folder may set maxsplit (5000), abserror (0.1) or relerror,
and printlevel (1), one name and value a line.
"""


class _Program(ParallelCommand):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # click would read an unknown -block as -b -l -o -c -k, and complain of -b.
        known = [name for parameter in self.get_params(ctx) for name in parameter.opts]
        with refused_by_first_rank():
            for word in takewhile(lambda word: word != "--", args):
                if word.startswith("-") and word not in known:
                    raise click.NoSuchOption(word, possibilities=known, ctx=ctx)
        return super().parse_args(ctx, args)


def _program(name: str, method: str) -> click.Command:
    @click.command(
        name,
        cls=_Program,
        help=_HELP.format(method=method),
        epilog=THESIS,
        options_metavar="-diag|-full -sens|-noSens",
        context_settings={"help_option_names": ["-h", "-help", "--help"]},
    )
    @click.argument("file", type=click.Path(path_type=Path))
    @click.option("-diag", is_flag=True, help="The diagonal relaxation.")
    @click.option("-full", is_flag=True, help="The full-matrix relaxation.")
    @click.option("-sens", is_flag=True, help="Split by sensitivity analysis.")
    @click.option("-noSens", "no_sens", is_flag=True, help="Split the longest edge.")
    def program(file: Path, diag: bool, full: bool, sens: bool, no_sens: bool) -> None:
        with refused_by_first_rank():
            if diag == full:
                raise click.UsageError("give either -diag or -full")
            if sens == no_sens:
                raise click.UsageError("give either -sens or -noSens")
        use_one_blas_thread()
        signals.catch_stop_signals()
        with errors_as_messages():
            from hpcqp.cli.original_run import run_original

            relaxation, branching = "diag" if diag else "full", "sensitivity" if sens else "longest"
            sys.exit(run_original(file, relaxation, branching))

    return program


sdpbb = _program("sdpbb", "SDPBB")
psdpbb = _program("psdpbb", "PSDPBB; start it with `mpiexec -n P`")
