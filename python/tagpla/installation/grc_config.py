"""Adds one folder to GRC's `local_blocks_path` in the user's `config.conf`, and takes it out again.

GRC skips a folder that has gone, whereas a link that outlives its target makes it print tracebacks.
The file is edited as text, because GNU Radio's `prefs.save` drops the user's comments and copies
every setting of the system into it.
"""

import os
import re
from pathlib import Path

from ..errors import InputError
from ..files import own_neighbour, replace_text

_SETTING = re.compile(r"(\s*local_blocks_path\s*=[ \t]*)([^#]*?)(\s*(?:#.*)?)", re.I | re.S)


def _read(path: Path) -> str:
    return path.read_bytes().decode(errors="surrogateescape") if path.exists() else ""


def _record_of(config: Path) -> Path:
    """This file holds the folder that was added, and after it any text that was appended."""
    return own_neighbour(config, "blocks")


def _split_at_value(text: str) -> tuple[str, str, str] | None:
    """The text before the setting's value, the value, and the text after it, if it is set."""
    section, start, parts = "", 0, None
    for line in text.splitlines(keepends=True):
        if line.lstrip().startswith("["):
            section = line.partition("#")[0].strip().lower()
        elif section == "[grc]" and (match := _SETTING.fullmatch(line)):
            # Where it is set twice, GNU Radio takes the last.
            parts = text[: start + match.start(2)], match[2], text[start + match.end(2) :]
        start += len(line)
    return parts


def _joined(*paths: str) -> str:
    return os.pathsep.join(filter(None, paths))


def _check_nameable(folder: Path) -> None:
    """Refuse a folder whose name GNU Radio would cut short."""
    for character in (os.pathsep, "#", "\n"):
        if character in str(folder):
            raise InputError(
                f"GNU Radio's settings cannot name {str(folder)!r}, because of its {character!r}. "
                "Install the module in another folder."
            )


def add_folder(config: Path, folder: Path, inherited: str) -> None:
    """`inherited` is the system's value, which a first one in the user's file would hide."""
    _check_nameable(folder)
    text, appended = _read(config), ""
    if parts := _split_at_value(text):
        before, value, after = parts
        text = before + _joined(value, str(folder)) + after
    else:
        appended = "\n" if text else ""
        appended += f"[grc]\nlocal_blocks_path = {_joined(inherited, str(folder))}\n"
    config.parent.mkdir(parents=True, exist_ok=True)
    replace_text(_record_of(config), f"{folder}\n{appended}")
    # The user may keep this file elsewhere, behind a link.
    replace_text(config.resolve(), text + appended)


def remove_folder(config: Path) -> str | None:
    """Undo `add_folder`, and keep what the user has changed since. Return the folder, if any."""
    folder, _, appended = _read(_record_of(config)).partition("\n")
    if not folder:
        return None
    text = old_text = _read(config)
    if appended and text.endswith(appended):
        text = text.removesuffix(appended)
    elif parts := _split_at_value(text):
        before, value, after = parts
        text = before + _joined(*(p for p in value.split(os.pathsep) if p != folder)) + after
    if not text and not config.is_symlink():
        config.unlink(missing_ok=True)
    elif text != old_text:
        replace_text(config.resolve(), text)
    _record_of(config).unlink()
    return folder
