"""The records from which the GRC definitions are made."""

import inspect
from dataclasses import dataclass, field, replace

from gnuradio import tagpla
from gnuradio.tagpla.checks import Range


@dataclass(frozen=True)
class Parameter:
    """One field of a block's dialog. Conditions are Python, over the block's parameters.

    Attributes:
        id: The name of the block's Python argument.
        label: The name in the dialog, with any unit in brackets.
        dtype: GRC's type.
        default: The field's first text, or `None` to leave it empty.
        help: What it means. `{range}` stands for `limits` in words.
        options: Each value that is offered, with its label.
        limits: The range that the Python enforces, which GRC then checks too.
        hide: `part` keeps it off the canvas. It may also be an expression that gives GRC's word.
        if_empty: For a field that must be filled in, the error that says how.
    """

    id: str
    label: str
    dtype: str
    default: str | None
    help: str
    options: dict[str, str] = field(default_factory=dict)
    limits: Range | None = None
    hide: str | None = None
    if_empty: str | None = None

    @property
    def name(self) -> str:
        """The label without its unit."""
        return self.label.split(" (")[0]

    @property
    def meaning(self) -> str:
        """The help, with the range filled in."""
        return self.help.format(range=self.limits)

    def but(self, **changes: object) -> "Parameter":
        """The same parameter with some attributes changed, for a block that differs."""
        return replace(self, **changes)


@dataclass(frozen=True)
class Port:
    """One port of a block.

    Attributes:
        label: Its name on the canvas.
        dtype: GRC's type, or `message`.
        help: What it carries.
        vlen: The length of each item: a number, or an expression.
        shown_if: The condition under which the block has this port.
        is_optional: Whether it may be left open.
        float_if: The condition under which it carries floats in place of `dtype`.
    """

    label: str
    dtype: str
    help: str
    vlen: int | str = 1
    shown_if: str | None = None
    is_optional: bool = False
    float_if: str | None = None

    @property
    def is_stream(self) -> bool:
        """Whether it carries items and not messages."""
        return self.dtype != "message"

    def but(self, **changes: object) -> "Port":
        """The same port with some attributes changed, for a block that differs."""
        return replace(self, **changes)


@dataclass(frozen=True)
class Block:
    """One block. Its parameters, and which of them have setters, come from its Python class.

    Attributes:
        name: The class in `gnuradio.tagpla`.
        label: Its title on the canvas.
        about: What it does. The first sentence goes into the block reference too.
        inputs: Its input ports, in order.
        outputs: Its output ports, in order.
        own: Parameters that it has in place of the table's of the same id.
        checks: Each error that involves several parameters, with the condition that avoids it.
        flags: GRC's flags, beyond `python`.
    """

    name: str
    label: str
    about: str
    inputs: list[Port] = field(default_factory=list)
    outputs: list[Port] = field(default_factory=list)
    own: list[Parameter] = field(default_factory=list)
    checks: dict[str, str] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)

    @property
    def kind(self) -> type:
        """The Python class."""
        return getattr(tagpla, self.name)

    @property
    def arguments(self) -> dict[str, inspect.Parameter]:
        """Those of the Python class."""
        return dict(inspect.signature(self.kind).parameters)

    def can_change(self, parameter: Parameter) -> bool:
        """Whether the class has a setter for `parameter`."""
        return hasattr(self.kind, f"set_{parameter.id}")
