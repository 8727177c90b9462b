"""Reading site settings from TOML."""

import difflib
import tomllib
from pathlib import Path

from hpcqp.batch.site import SETTINGS, Site
from hpcqp.formats.source import Source, opened_source
from hpcqp.support.errors import InputError


def read_site(path: Path) -> Site:
    with opened_source(path) as source:
        try:
            table = tomllib.loads(_text(source))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f'not TOML: {error}; a line looks like queue = "long"') from None
        settings: dict[str, object] = {}
        for written, value in table.items():
            key = _known_key(written, value)
            if any(SETTINGS[key] is SETTINGS[earlier] for earlier in settings):
                raise InputError(f"{written} sets {SETTINGS[key].name} a second time")
            if _is_legacy(source) and not str(value).isascii():
                raise InputError(f"{written} is in an unknown code page; save the file as UTF-8")
            if value != "":  # left blank in a template
                settings[key] = value
        return Site().updated(settings)


def _text(source: Source) -> str:
    """Decoded like any input file, with the blank lines put back for the parser's line numbers."""
    lines = {number: line.replace("\N{NO-BREAK SPACE}", " ") for number, line in source.lines()}
    return "".join(lines.get(number, "") + "\n" for number in range(1, max(lines, default=0) + 1))


def _is_legacy(source: Source) -> bool:
    """Neither UTF-8 nor, with their NUL bytes, UTF-16 or UTF-32."""
    content = source.bytes().read()
    return b"\0" not in content and content.decode(errors="ignore").encode() != content


def _known_key(written: str, value: object) -> str:
    key = written.lower().replace("-", "_")
    if isinstance(value, dict):
        raise InputError(f"settings stand at the top level, not in a table like [{written}]")
    if key not in SETTINGS:
        close = difflib.get_close_matches(key, SETTINGS, n=1)
        known = ", ".join(dict.fromkeys(setting.name for setting in SETTINGS.values()))
        hint = f"did you mean {close[0]}?" if close else f"the settings are {known}"
        raise InputError(f"unknown setting {written!r}; {hint}")
    return key
