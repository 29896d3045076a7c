"""Writes the definitions in `grc/`, and the manual's block reference.

./run python gr-tagpla/definitions/write.py [FOLDER]

FOLDER takes the place of the checkout, for a test that compares the two.
"""

import sys
from pathlib import Path

import reference
from catalogue import CATEGORIES
from grc_yaml import definition


def write(root: Path) -> None:
    """Write every generated file under the folder `root`."""
    texts = {"docs/block-reference.md": reference.page()}
    for category, blocks in CATEGORIES.items():
        for block in blocks:
            texts[f"grc/tagpla_{block.name}.block.yml"] = definition(block, category)
    for name, text in texts.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(text, "utf-8", newline="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2])
