"""`hpcqp job`: `solve` as the scripts in sge/ and slurm/ call it. It is not listed in the help."""

import click

from hpcqp.cli.signals import catch_stop_signals


@click.command(
    "job", hidden=True, add_help_option=False, context_settings={"ignore_unknown_options": True}
)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def command(arguments: tuple[str, ...]) -> None:
    """Solve and resume, smallest instance first; those in inputs/ if none is named."""
    catch_stop_signals()
    from hpcqp.batch.job import run_job

    run_job(arguments)
