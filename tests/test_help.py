"""What `--help` says."""

import click
import pytest
from click.testing import CliRunner

from hpcqp.cli.main import main
from hpcqp.cli.original import psdpbb, sdpbb

CONTEXT = click.Context(main)
COMMANDS = {name: main.get_command(CONTEXT, name) for name in main.list_commands(CONTEXT)}
PROGRAMS = {"hpcqp": main, "sdpbb": sdpbb, "psdpbb": psdpbb}


def help_text(command):
    done = CliRunner().invoke(command, ["--help"], terminal_width=78)  # click's, in 80 columns
    assert done.exit_code == 0
    return done.stdout


@pytest.mark.parametrize("name", COMMANDS)
def test_a_summary_is_whole_and_on_one_line(name):
    summary = " ".join(COMMANDS[name].help.split("\n\n")[0].split())
    assert f"{name} {summary}" in [" ".join(line.split()) for line in help_text(main).splitlines()]


@pytest.mark.parametrize("name", PROGRAMS | COMMANDS)
def test_help_that_speaks_of_the_thesis_says_which(name):
    text = " ".join(help_text((PROGRAMS | COMMANDS)[name]).split())
    if name in PROGRAMS or "the thesis" in text.lower():
        assert "Sha Hu" in text and "2006" in text
