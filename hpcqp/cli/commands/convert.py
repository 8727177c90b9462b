"""`hpcqp convert`."""

import sys
from pathlib import Path

import click

from hpcqp.cli.instance_flags import instance_flags
from hpcqp.formats.catalogue import WRITTEN_SUFFIXES
from hpcqp.runs.instances import InstanceBatch
from hpcqp.support.errors import EXIT_BAD_INPUT, InputError
from hpcqp.support.text import printable


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="inputs",
    show_default=True,
    metavar="DIR",
    help="The folder to write to.",
)
@click.option(
    "--to",
    type=click.Choice(tuple(WRITTEN_SUFFIXES), case_sensitive=False),
    default="h5",
    show_default=True,
    help="The format to write.",
)
@instance_flags
@click.option("--force", is_flag=True, help="Replace an earlier file that holds another problem.")
@click.option("--quiet", is_flag=True, help="Show only errors and warnings.")
def command(
    files: tuple[Path, ...],
    output: Path,
    to: str,
    format: str | None,
    sense: str | None,
    force: bool,
    quiet: bool,
) -> None:
    """Convert instances to HDF5, or for another solver.

    Writes DIR/NAME.h5 for each of FILES, which may be folders. A bad file is reported and
    the others are still converted.
    """
    from hpcqp.formats.saving import save
    from hpcqp.store.files import file_stem

    batch = InstanceBatch(files, format, sense, quiet=quiet)
    written: dict[Path, tuple[Path, str]] = {}
    for path, problem in batch.items():
        target = output / (file_stem(problem.name) + WRITTEN_SUFFIXES[to])
        with batch.reporting():
            earlier_path, earlier_hash = written.get(target, (path, problem.hash))
            if earlier_hash != problem.hash:
                raise InputError(
                    f"{path}: not converted, as {target} comes from {earlier_path}, a different "
                    "problem with the same name; rename one, or give it another folder with -o"
                )
            try:
                save(problem, target, to, overwrite=force)
            except InputError as error:
                raise InputError(f"{path}: not converted: {error}") from None
            if path.resolve() != target.resolve():  # so that --force can renew it from its source
                written[target] = path, problem.hash
            if not quiet:
                click.echo(printable(f"{path} (n = {problem.n}, {problem.sense}) -> {target}"))
    if batch.failed:
        sys.exit(EXIT_BAD_INPUT)
