"""Writes docs/block-reference.md from the GRC definitions. Start it with `./run python`."""

import re
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "block-reference.md"
_OPENING = """# Block reference

Made from the GRC definitions by `gr-tagpla/block_reference.py`; edit those, not this page. Each
heading gives the name in `gnuradio.tagpla`. [Blocks](blocks.md) says how they fit together.
"""


def _entries(paragraph: str) -> list[str]:
    """The items under a heading of the help, each on one line."""
    return [" ".join(item.split()) for item in re.split(r"\n  (?=\S)", paragraph)[1:]]


def _section(block: dict[str, Any]) -> str:
    about, *paragraphs = block["documentation"].split("\n\n")
    lists = {paragraph.split("\n")[0]: _entries(paragraph) for paragraph in paragraphs}
    lines = [f"## {block['label']} (`{block['id'].removeprefix('tagpla_')}`)", "", about, ""]
    for side in ("Input", "Output"):
        lines += [f"- {side} {entry}" for entry in lists.get(f"{side}s", [])]
    lines += ["", "| Parameter | Default in GRC | Meaning |", "|---|---|---|"]
    for parameter, entry in zip(block["parameters"], lists["Parameters"], strict=True):
        lines.append(f"| `{parameter['id']}` | {parameter.get('default', '')} | {entry} |")
    return "\n".join([*lines, ""])


def reference() -> str:
    blocks = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]
    blocks.sort(key=lambda block: (block["category"], block["label"]))
    return "\n".join([_OPENING, *map(_section, blocks)])


if __name__ == "__main__":
    PAGE.write_text(reference())
