"""Turns a block's record into GRC's YAML."""

from typing import Any

import yaml
from gnuradio import gr
from gnuradio.tagpla.blocks.common.shared_settings import AGREED_FIELDS

from parameters import parameters_of
from records import Block, Parameter, Port

_NOTICE = "# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.\n"
_GUI_HINT = {"id": "gui_hint", "label": "GUI Hint", "dtype": "gui_hint", "hide": "part"}


def _is_variable(block: Block) -> bool:
    return block.name == "settings"


def _is_widget(block: Block) -> bool:
    return "need_qt_gui" in block.flags


def _comes_from_settings(block: Block, parameter: Parameter) -> bool:
    return "settings" in block.arguments and parameter.id in AGREED_FIELDS


def _evaluated(expression: str) -> str:
    return f"${{ {expression} }}"


def _hide(block: Block, parameter: Parameter) -> str | None:
    """A field that the settings replace is hidden, so that nobody edits it in vain."""
    if _comes_from_settings(block, parameter):
        own = parameter.hide or "'none'"
        return _evaluated(f"'all' if settings else ({own})")
    if parameter.id == "key" and "settings" in block.arguments and not parameter.hide:
        return _evaluated("'part' if settings and not key else 'none'")
    if parameter.hide in (None, "part"):
        return parameter.hide
    return _evaluated(parameter.hide)


def _parameter(block: Block, parameter: Parameter) -> dict[str, Any]:
    entry = {
        "id": parameter.id,
        "label": parameter.label,
        "dtype": parameter.dtype,
        "default": parameter.default,
        "options": list(parameter.options),
        "option_labels": list(parameter.options.values()),
        "hide": _hide(block, parameter),
    }
    return {name: value for name, value in entry.items() if value}


def _port(port: Port, later: list[Port]) -> dict[str, Any]:
    """`later` are the ports that follow it on the same side."""
    entry: dict[str, Any] = {"id": port.label, "domain": "message"}
    if port.is_stream:
        entry = {"label": port.label, "domain": "stream", "dtype": port.dtype}
    if port.float_if:
        entry["dtype"] = _evaluated(f"'float' if {port.float_if} else '{port.dtype}'")
    if port.vlen != 1:
        entry["vlen"] = port.vlen if isinstance(port.vlen, int) else _evaluated(port.vlen)
    if port.shown_if:
        entry["hide"] = _evaluated(f"not ({port.shown_if})")
    if port.is_stream and port.shown_if and any(other.is_stream for other in later):
        # GRC numbers hidden stream ports too, but passes over one that has become a message port.
        entry["dtype"] = _evaluated(f"'{port.dtype}' if {port.shown_if} else 'message'")
    if port.is_optional:
        entry["optional"] = True
    return entry


def _inputs(block: Block) -> list[dict[str, Any]]:
    return [_port(port, block.inputs[index + 1 :]) for index, port in enumerate(block.inputs)]


def _outputs(block: Block) -> list[dict[str, Any]]:
    """No output that is shown follows one that is hidden, so their numbers need no help."""
    return [_port(port, []) for port in block.outputs]


def _checks(block: Block) -> dict[str, str]:
    """Each error, with the condition that avoids it."""
    checks = {}
    for parameter in parameters_of(block):
        name, limits = parameter.id, parameter.limits
        if name == "settings":
            error = "Set Settings to the ID of a Tagpla Settings block, or leave it empty."
            checks[error] = "settings is None or hasattr(settings, 'series_length')"
        elif parameter.if_empty:
            checks[parameter.if_empty] = f"'{name}_is_empty' not in dir()"
        elif parameter.dtype == "string" and parameter.options:
            error = f"Set {parameter.name} to one of {', '.join(parameter.options)}."
            checks[error] = f"{name} in {tuple(parameter.options)}"
        elif limits:
            error = f"Set {parameter.name} to {limits.kind} {limits}"
            condition = f"{limits.low!r} <= {name} <= {limits.high!r}"
            if parameter.default == "None":
                error, condition = f"{error}, or to None", f"{name} is None or {condition}"
            checks[f"{error}."] = condition
    return checks | block.checks


def _asserts(block: Block) -> list[str]:
    """GRC's only message is the assertion's own text, so each begins with a sentence."""
    return [_evaluated(f"{error!r} and ({test})") for error, test in _checks(block).items()]


def _imports(block: Block) -> str:
    """An assertion sees only values, to which an empty field and an empty Parameter look alike.

    A template sees the text. So the imports note an empty field, where assertions can find it.
    """
    lines = []
    for parameter in parameters_of(block):
        if parameter.if_empty:
            is_empty = f"""{parameter.id} in ('', "''", '""')"""
            if "settings" in block.arguments:
                is_empty += " and settings in ('', 'None')"
            lines += [f"% if {is_empty}:", f"{parameter.id}_is_empty = True", "% endif"]
    if _is_widget(block):
        # A hierarchical block with a window takes this name for granted.
        lines.append("from PyQt5 import Qt")
    return "\n".join([*lines, "from gnuradio import tagpla"])


def _code(parameter: Parameter) -> str:
    """The parameter's value in the generated Python. GRC leaves a choice's word unquoted."""
    if parameter.dtype == "real_vector":
        # A list may be typed with no brackets.
        return f"(${{{parameter.id}}})"
    has_words = parameter.dtype == "enum" and any(map(str.islower, parameter.options))
    if not has_words:
        return f"${{{parameter.id}}}"
    if "None" in parameter.options:
        return f"${{'None' if {parameter.id} == 'None' else repr(str({parameter.id}))}}"
    return f"'${{{parameter.id}}}'"


def _has_open_outputs(block: Block) -> bool:
    """Whether GRC lets an output stay open that GNU Radio would not.

    GNU Radio allows that only for a plain block's last outputs.
    """
    streams = [port for port in block.outputs if port.is_stream]
    refused = streams if issubclass(block.kind, gr.hier_block2) else streams[:-1]
    return any(port.is_optional for port in refused)


def _make(block: Block) -> str:
    arguments, agreed = [], []
    for parameter in parameters_of(block):
        is_keyword = block.arguments[parameter.id].kind.name == "KEYWORD_ONLY"
        keyword = f"{parameter.id}=" if is_keyword else ""
        line = f"    {keyword}{_code(parameter)},"
        if _comes_from_settings(block, parameter):
            agreed.append(line)
        elif parameter.id != "settings":
            arguments.append(line)
    if "settings" in block.arguments:
        arguments += ["% if settings:", "    settings=${settings},", "% endif"]
    if agreed:
        arguments += ["% if settings() is None:", *agreed, "% endif"]
    lines = [f"tagpla.{block.name}(", *arguments, ")"]
    if _has_open_outputs(block):
        lines.append("self.${id}.allow_open_outputs(self)")
    if _is_widget(block):
        lines.append("${gui_hint() % ('self.' + id + '.widget()')}")
    return "\n".join(lines)


def _callback(block: Block, parameter: Parameter) -> str:
    name = parameter.id
    if _comes_from_settings(block, parameter):
        # GRC puts `self.` before a variable's name only where no dot follows that name.
        return f"set_{name}(${{{name} if settings() is None else '(' + settings + ').{name}'}})"
    return f"set_{name}({_code(parameter)})"


def _templates(block: Block) -> dict[str, Any]:
    parameters = parameters_of(block)
    if _is_variable(block):
        # By position, since GRC would take a keyword for a variable of the same name.
        made = f"tagpla.{block.name}({', '.join(map(_code, parameters))})"
        own = {"var_make": f"self.${{id}} = ${{id}} = {made}"}
        callbacks = [f"self.set_${{id}}({made})"]
    else:
        own = {"make": _make(block)}
        callbacks = [_callback(block, each) for each in parameters if block.can_change(each)]
    return {"imports": _imports(block), **own} | ({"callbacks": callbacks} if callbacks else {})


def _documentation(block: Block) -> str:
    sections = [block.about]
    for title, ports in ("Inputs", block.inputs), ("Outputs", block.outputs):
        lines = [f"- {p.label}{' (optional)' if p.is_optional else ''}: {p.help}" for p in ports]
        if lines:
            sections.append("\n".join([title, *lines]))
    lines = ["Parameters"]
    for parameter in parameters_of(block):
        remark = " It may change while running." if block.can_change(parameter) else ""
        lines.append(f"- {parameter.name}: {parameter.meaning}{remark}")
    return "\n\n".join([*sections, "\n".join(lines)])


class _Dumper(yaml.SafeDumper):
    """Writes text of several lines as it reads."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = "|" if "\n" in text else None
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(str, _Dumper.represent_text)


def definition(block: Block, category: str) -> str:
    """The text of the `.block.yml` file for `block`, in the folder `category` of GRC's tree."""
    parameters = [_parameter(block, parameter) for parameter in parameters_of(block)]
    value = f"tagpla.{block.name}({', '.join(block.arguments)})"
    fields = {
        "id": f"tagpla_{block.name}",
        "label": block.label,
        "category": f"[tagpla]/{category}",
        "flags": ["python", *block.flags],
        "parameters": [*parameters, _GUI_HINT] if _is_widget(block) else parameters,
        "value": _evaluated(value) if _is_variable(block) else None,
        "inputs": _inputs(block),
        "outputs": _outputs(block),
        "asserts": _asserts(block),
        "templates": _templates(block),
        "documentation": _documentation(block),
        "file_format": 1,
    }
    parts = [
        yaml.dump({name: value}, Dumper=_Dumper, sort_keys=False, width=1000)
        for name, value in fields.items()
        if value
    ]
    return _NOTICE + "".join(parts)
