"""Where this copy of the module keeps its GRC definitions and examples."""

from pathlib import Path

from ..errors import Fault

PACKAGE = Path(__file__).resolve().parents[1]
DEFINITIONS = "tagpla_*.block.yml"


def _folder(in_checkout: str, installed: str, pattern: str) -> Path:
    candidates = [PACKAGE.parents[1] / in_checkout, *(p / installed for p in PACKAGE.parents)]
    for folder in candidates:
        if any(folder.glob(pattern)):
            return folder
    raise Fault(f"this installation has no {installed}. Install the module again.")


def blocks_folder() -> Path:
    return _folder("grc", "share/gnuradio/grc/blocks", DEFINITIONS)


def examples_folder() -> Path:
    return _folder("apps", "share/gnuradio/examples/tagpla", "live_view.grc")
