"""Writes docs/block-reference.md from the GRC definitions. Start it with `./run python`."""

import itertools
import re
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

#: A parameter's name, default and meaning in one block.
Use = tuple[str, str, str]

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "block-reference.md"
_OPENING = """# Block reference

Each block is in `gnuradio.tagpla`, and its help in GRC says more. In Python, all
arguments but `key`, `frame_length` and `radio` are keywords.
[Blocks](blocks.md) says how they fit together.

<!-- Made from the GRC definitions by gr-tagpla/block_reference.py. Edit those. -->
"""


def _meanings(block: dict[str, Any]) -> dict[str, str]:
    entries = block["documentation"].partition("\nParameters\n")[2].splitlines()
    pairs = zip(block["parameters"], entries, strict=True)
    return {parameter["id"]: entry.removeprefix("- ") for parameter, entry in pairs}


def _ports(block: dict[str, Any], side: str) -> str:
    return ", ".join(port.get("label") or f"*{port['id']}*" for port in block.get(side, []))


def _uses(block: dict[str, Any]) -> list[Use]:
    return [(p["id"], p.get("default", ""), _meanings(block)[p["id"]]) for p in block["parameters"]]


def _section(block: dict[str, Any], usual: dict[str, Use]) -> str:
    name, about = (
        block["id"].removeprefix("tagpla_"),
        re.split(r"(?<=\.)\s", block["documentation"])[0],
    )
    signature = f"{name}({', '.join(_meanings(block))})"
    sides = {"In": _ports(block, "inputs"), "Out": _ports(block, "outputs")}
    ports = " ".join(f"{side}: {names}." for side, names in sides.items() if names)
    own = [
        f" Here `{name}` is {default} by default" + (". " + text if text != usual[name][2] else ".")
        for name, default, text in _uses(block)
        if default != usual[name][1]
    ]
    return f"`{signature}`. {about} {ports}{''.join(own)}\n"


def _parameters(usual: dict[str, Use]) -> list[str]:
    rows = (f"| `{name}` | {default} | {text} |" for name, default, text in sorted(usual.values()))
    return ["## Parameters", "", "| Name | Default | Meaning |", "|---|---|---|", *rows, ""]


def reference() -> str:
    paths = (ROOT / "grc").glob("*.block.yml")
    blocks = [yaml.safe_load(path.read_text("utf-8")) for path in paths]
    blocks.sort(key=lambda block: (block["category"], block["label"]))
    uses = Counter(use for block in blocks for use in _uses(block))
    usual = {use[0]: use for use, _ in reversed(uses.most_common())}
    lines = [_OPENING, "Message ports are in italics.\n"]
    for category, members in itertools.groupby(blocks, lambda block: block["category"]):
        lines += [
            f"## {category.rpartition('/')[2]}\n",
            *(_section(block, usual) for block in members),
        ]
    return "\n".join(lines + _parameters(usual))


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
