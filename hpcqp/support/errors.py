"""The errors that reach users as one line, and the exit statuses of the commands."""

EXIT_FAILURE = 1
EXIT_BAD_INPUT = 2
EXIT_RESUMABLE = 75


class HpcqpError(Exception):
    """A failure whose message names its cause, so that it needs no traceback."""

    exit_status = EXIT_FAILURE


class InputError(HpcqpError, ValueError):
    """A problem, file or option that hpcqp refuses."""

    exit_status = EXIT_BAD_INPUT
