"""One module a command; each defines `command`, and its file name is the command name."""
