"""Which files of a folder are instances."""

import re
from pathlib import Path

from hpcqp.formats import format_and_problem
from hpcqp.formats.catalogue import format_in_name, instance_name
from hpcqp.model.problem import QP, relabelled
from hpcqp.store.files import kind_of, opened
from hpcqp.support import notices
from hpcqp.support.errors import InputError

_HIDDEN = re.compile(r"\.|~\$|#.*#$|.*~$|(thumbs\.db|desktop\.ini)$", re.IGNORECASE)
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|copying|citation|changelog|notes|makefile)([._-]|$)", re.IGNORECASE
)
_LITTER = re.compile(
    r"\.(md|rst|tex|bib|pdf|html|png|svg|jpe?g|jsonl|ya?ml|toml|cfg|ipynb|py|m|sh|sge|sbatch"
    r"|slurm|log|out|err|sol|bak|orig|tmp|sdpbb|p?[oe]\d+(\.\d+)?)$",
    re.IGNORECASE,
)
_OTHER_KINDS = ("result", "checkpoint", "interval")


def instance_files(folder: Path, format: str | None) -> list[Path]:
    """The instances directly in a folder, sorted, each once even if it has been converted."""
    try:
        entries = sorted(path for path in folder.iterdir() if not _HIDDEN.match(path.name))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    entries = [path for path in entries if format_in_name(path) or not _PAPERWORK.match(path.name)]
    verdicts = {path: _may_be_instance(path, format) for path in entries}
    files = [path for path in entries if verdicts[path]]
    skipped = [path.name + "/" * path.is_dir() for path in entries if not verdicts[path]]
    listed = ", ".join(skipped[:5]) + (f" and {len(skipped) - 5} more" if skipped[5:] else "")
    if not files:
        cause = f" (passed over: {listed})" if skipped else ""
        raise InputError(f"{folder}: no instance files directly in this folder{cause}")
    if skipped:
        notices.note(f"{folder}: passed over {listed}")
    converted = {instance_name(path): path for path in files if format_in_name(path) == "h5"}
    return [
        path
        for path in files
        if not _is_source_of(converted.get(instance_name(path), path), path, format)
    ]


def _may_be_instance(path: Path, format: str | None) -> bool:
    # A dangling link stays, to be reported: it is usually an instance that has moved.
    if _LITTER.search(path.name) or (path.exists() and not path.is_file()):
        return False
    if path.suffix.lower() in (".csv", ".tsv", ".json"):  # more often results than an instance
        found, _ = _read_quietly(path, format)
        return found is not None and (found != "edges" or found in (format, format_in_name(path)))
    return format_in_name(path) != "h5" or not _holds_a_run(path)


def _holds_a_run(path: Path) -> bool:
    try:
        with opened(path, *_OTHER_KINDS) as file:
            return kind_of(file) in _OTHER_KINDS
    except InputError:
        return False


def _is_source_of(converted: Path, path: Path, format: str | None) -> bool:
    if converted == path:
        return False
    (_, stored), (_, original) = _read_quietly(converted, None), _read_quietly(path, format)
    if stored is None or original is None:
        return False
    if stored.hash == original.hash:
        return True
    if stored.hash == relabelled(original, sense=stored.sense).hash:
        notices.warn(
            f"{path}: passed over for {converted.name}, which holds the same data "
            f"with sense {stored.sense}"
        )
        return True
    notices.warn(f"{path} and {converted.name} hold different problems; both are read")
    return False


def _read_quietly(path: Path, format: str | None) -> tuple[str | None, QP | None]:
    with notices.collecting():
        try:
            return format_and_problem(path, format)
        except InputError:
            return None, None
