"""Shows this copy of the module to GRC, with the least change, and all of it in the user's home."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from ..errors import Fault, InputError
from . import grc_config
from .asking import ask, last_line
from .companion import Companion, companion_python, describe_companion
from .components import GRC
from .folders import DEFINITIONS, PACKAGE, blocks_folder
from .forwarder import remove_forwarder, write_forwarder

_PRINT_MODULE = "import gnuradio.tagpla as t, os; print(os.path.dirname(t.__file__))"


def _described(python: str) -> Companion:
    # Variables that are set now, as by `./run`, may not be when GRC starts.
    return describe_companion(python, GRC_BLOCKS_PATH="")


def _module_of(python: str) -> Path | None:
    works, text = ask(python, _PRINT_MODULE, PYTHONPATH="")
    return Path(last_line(text)).resolve() if works else None


def _remove_old_links(grc: Companion) -> set[Path]:
    """Earlier releases made links, or copies with a mark beside them. Return their folders."""
    paths = list(grc.own_folder.glob(DEFINITIONS))
    # Sound links in the folder of GNU Radio 3.10.10 and before may still serve another GRC.
    paths += [p for p in Path.home().glob(f".grc_gnuradio/{DEFINITIONS}") if not p.exists()]
    cleaned = set()
    for path in (*paths, grc.user_site / "gnuradio" / "tagpla"):
        mark = path.with_name(f"{path.name}.made-by-tagpla")
        if not path.is_symlink() and not mark.exists():
            continue
        if path.is_symlink() or not path.is_dir():
            path.unlink(missing_ok=True)
        elif not any(grc.user_site.glob("gr_tagpla-*.dist-info")):
            # Otherwise `pip install --user` has since put the real module in the marked folder.
            shutil.rmtree(path)
        mark.unlink(missing_ok=True)
        cleaned.add(path.parent)
    return cleaned


def _undo(grc: Companion) -> list[str]:
    done = [f"Removed the old links from {folder}." for folder in sorted(_remove_old_links(grc))]
    if folder := grc_config.remove_folder(grc.config_file):
        done.append(f"Took {folder} out of {grc.config_file}.")
    if path := remove_forwarder(grc.user_site):
        done.append(f"Removed {path}.")
    return done


def _add(grc: Companion, blocks: Path) -> list[str]:
    seen, module = grc.definition_folders(), _module_of(grc.python)
    if others := sorted((seen - {blocks}) | ({module or PACKAGE} - {PACKAGE})):
        raise InputError(
            f"GRC has another copy of the module, in {str(others[0])!r}. Remove that first."
        )
    done = []
    if not seen:
        grc_config.add_folder(grc.config_file, blocks, grc.local_blocks_path)
        if blocks not in _described(grc.python).definition_folders():
            raise Fault(
                f"GRC ignores local_blocks_path in {grc.config_file}. Correct that file, or unset "
                "GR_CONF_GRC_LOCAL_BLOCKS_PATH."
            )
        done.append(f"Added {blocks} to local_blocks_path in {grc.config_file}.")
    if module is None:
        path = write_forwarder(grc.user_site)
        if _module_of(grc.python) != PACKAGE:
            raise Fault(
                f"{grc.python}, which runs GRC, ignores {grc.user_site}. Unset PYTHONNOUSERSITE, "
                "or install the module for that Python."
            )
        done.append(f"Wrote {path}, which forwards to the module.")
    return done or ["GRC finds the blocks and the module by itself, so nothing was added."]


def set_up_companion(undo: bool) -> Iterator[str]:
    """Remove what any earlier run added and, unless `undo`, add what GRC lacks.

    Yields a sentence for each change.
    """
    python = companion_python()
    if python is None:
        raise InputError(f"gnuradio-companion is not on PATH. {GRC.cure}, or activate it.")
    grc = _described(python)
    if undo:
        yield from _undo(grc) or ["There was nothing to remove."]
        return
    if grc.is_of_another_gnu_radio:
        raise InputError(
            f"the gnuradio-companion on PATH belongs to another GNU Radio, under {python}. "
            f"{GRC.cure} for this one, or activate it."
        )
    blocks = blocks_folder().resolve()
    yield from _undo(grc)
    try:
        added = _add(_described(python), blocks)
    except BaseException:
        _undo(grc)
        raise
    yield from added
