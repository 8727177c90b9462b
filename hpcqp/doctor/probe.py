"""A program for the launcher under test: it joins its ranks just as `hpcqp solve` does."""

import sys

from hpcqp.parallel.launch import joined, launched_world, library_name, load_mpi
from hpcqp.support.messages import errors_as_messages

ANSWER = "hpcqp-probe: "

if __name__ == "__main__":
    with errors_as_messages():
        if sys.argv[1:] == ["library"]:
            print(ANSWER + library_name(load_mpi()))
        else:
            with joined(launched_world()) as team:
                size = team.share(team.size)
                if team.rank == 0:
                    print(f"{ANSWER}{size}")
