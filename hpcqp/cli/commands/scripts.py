"""`hpcqp scripts`."""

import os
import sys
from pathlib import Path

import click

from hpcqp.support.errors import InputError
from hpcqp.support.text import printable


@click.command("scripts")
@click.argument("folder", metavar="[DIR]", type=click.Path(path_type=Path), default=".")
@click.option("--force", is_flag=True, help="Replace scripts that differ, such as edited ones.")
def command(folder: Path, force: bool) -> None:
    """Write the ready-made jobs for Grid Engine and Slurm.

    They go to sge/ and slurm/ in DIR, by default the current folder, and run this installation
    of hpcqp. Submit them from DIR.

    \b
      hpcqp scripts
      hpcqp convert spar*.in
      qsub sge/psdpbb.sh
    """
    from hpcqp.batch.scripts import write_script
    from hpcqp.batch.shipped import shipped_scripts

    scripts = {folder / name: text for name, text in shipped_scripts(sys.executable).items()}
    for path, text in scripts.items():
        for place in (folder, path.parent):
            if place.exists() and not place.is_dir():
                raise InputError(f"{place}: not a folder")
        if not force and path.exists() and path.read_bytes() != os.fsencode(text):
            raise InputError(f"{path} is there already, and differs; --force replaces it")
    for path, text in scripts.items():
        write_script(path, text)
        click.echo(printable(f"wrote {path}"))
