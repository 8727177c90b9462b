"""Site settings, from flags and from TOML."""

from pathlib import Path

import pytest

from hpcqp.batch.site import Site
from hpcqp.batch.site_file import read_site
from hpcqp.support.errors import InputError

SAMPLE = (Path(__file__).parent / "data" / "site.toml").read_text()
EXPECTED = Site(
    scheduler="slurm",
    queue="long",
    account="optimisation",
    wall_time=4 * 3600,
    memory=2048,
    modules=("gcc/12", "openmpi/4.1"),
    launcher=("srun", "--mpi=pmix"),
    directives=("--qos=normal", "--exclusive"),
    requeues=5,
)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "site.toml").write_bytes(text.encode(encoding))
    return read_site(tmp_path / "site.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_alike_however_it_was_saved(tmp_path, encoding, line_end):
    assert read(tmp_path, f"# Zürich\n{SAMPLE}".replace("\n", line_end), encoding) == EXPECTED


def test_a_value_in_an_unmarked_code_page_is_not_guessed(tmp_path):
    assert read(tmp_path, "account = 'физика'").account == "физика"
    with pytest.raises(InputError, match="account is in an unknown code page"):
        read(tmp_path, "account = 'физика'", "cp1251")


def test_flags_replace_a_files_values_and_add_to_its_lists():
    site = EXPECTED.updated({"queue": "short", "modules": ("hdf5",)})
    assert (site.queue, site.modules) == ("short", ("gcc/12", "openmpi/4.1", "hdf5"))


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("wall_time = 01:30:00", "wall_time", 5400),
        ("walltime = '2-03:00:00'", "wall_time", 51 * 3600),
        ("wall-time = '1h 30min'", "wall_time", 5400),
        ("Wall_Time = '1.5H'", "wall_time", 5400),
        ("memory = '1.5 GB'", "memory", 1536),
        ("partition = 'gpu'", "queue", "gpu"),
        ("pe = 'orte'", "parallel_environment", "orte"),
        ("account = ''", "account", None),
        ("queue =\xa0'a'", "queue", "a"),
        ("account = 1234", "account", "1234"),
        ("modules = 'gcc openmpi'", "modules", ("gcc", "openmpi")),
        ("directives = ['#$ -P x', '#SBATCH -C y']", "directives", ("-P x", "-C y")),
        ("launcher = ['/my mpi/run', '-v']", "launcher", ("/my mpi/run", "-v")),
    ],
)
def test_other_spellings(tmp_path, line, name, value):
    assert getattr(read(tmp_path, line), name) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wall_time = 90", "wall_time must look like"),
        ("wall_time = '1:30'", "wall_time must look like"),
        ("wall_time = '0s'", "from 2 seconds"),
        ("memory = 4", "with a unit"),
        ("requeues = true", "whole number"),
        ("requeues = -1", "whole number"),
        ("queue = ['a']", "one line of text"),
        ('directives = ["-h\\nrm x"]', "one line of text"),
        ("directives = ['qos=long']", "scheduler's option"),
        ('launcher = "run \'"', "cannot be split"),
        ("qeue = 'a'", "did you mean queue"),
        ("queue = 'a'\npartition = 'b'", "a second time"),
        ("[slurm]\nqueue = 'a'", "top level"),
        ("\n\nqueue = long", "line 3"),
    ],
)
def test_a_doubtful_setting_is_refused_by_name(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"site\.toml: .*{cause}"):
        read(tmp_path, text)
