"""The manual's block reference, from the same records as the GRC definitions."""

import re

from catalogue import CATEGORIES
from parameters import TABLE, parameters_of
from records import Block, Parameter, Port

_OPENING = """# Block reference

Each block is a class in `gnuradio.tagpla`, and its help in GRC says more. In Python, all arguments
but `key`, `frame_length` and `radio` are keywords. Message ports are in italics. A parameter that
has a setter may change while the flowgraph runs, and in GRC may follow a slider.
[Wiring the blocks](blocks.md) says how they fit together.

<!-- Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this page. -->
"""


def _ports(title: str, ports: list[Port]) -> list[str]:
    names = [port.label if port.is_stream else f"*{port.label}*" for port in ports]
    return [f"- {title}: {', '.join(names)}."] if ports else []


def _difference(parameter: Parameter) -> list[str]:
    """How a block's own parameter differs from the table's, if it does."""
    usual, sentences = TABLE[parameter.id], []
    if parameter.meaning != usual.meaning:
        sentences.append(parameter.meaning)
    if parameter.default != usual.default:
        sentences.append(f"The default is {parameter.default}.")
    return [f"- `{parameter.id}`: {' '.join(sentences)}"] if sentences else []


def _entry(block: Block) -> list[str]:
    summary = re.split(r"(?<=\.)\s", block.about)[0]
    lines = [f"### {block.label}", "", f"`{block.name}({', '.join(block.arguments)})`", ""]
    lines += [summary, "", *_ports("Inputs", block.inputs), *_ports("Outputs", block.outputs)]
    if live := [f"`set_{each.id}`" for each in parameters_of(block) if block.can_change(each)]:
        lines.append(f"- Setters: {', '.join(live)}.")
    for parameter in block.own:
        lines += _difference(parameter)
    return [*lines, ""]


def page() -> str:
    """The whole of `docs/block-reference.md`."""
    lines = [_OPENING]
    for category, blocks in CATEGORIES.items():
        lines += [f"## {category}", ""]
        for block in blocks:
            lines += _entry(block)
    lines += ["## Parameters", "", "| Name | Default | Meaning |", "|---|---|---|"]
    for name, parameter in sorted(TABLE.items()):
        meaning = f"{parameter.label}: {parameter.meaning}"
        lines.append(f"| `{name}` | {parameter.default or ''} | {meaning} |")
    return "\n".join([*lines, ""])
