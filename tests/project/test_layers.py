"""Imports point down the list of folders and form no cycle, even for type annotations."""

import ast
import graphlib
import re

from support.paths import ROOT

PACKAGE = ROOT / "python" / "tagpla"
#: From the bottom up. A module belongs to the longest entry that its name begins with.
LAYERS = [
    *("", "theory", "core", "keys", "verdicts"),
    *("link.frame", "link.sync", "link.protocol", "link", "overlay"),
    *("overlay.finding", "overlay.tagging", "overlay.verifying", "overlay.diagnosis", "recordings"),
    *("blocks.runtime", "blocks.common", "blocks", "blocks.simulation", "blocks.link"),
    *("blocks.framing", "blocks.overlay"),
    *("radio", "flowgraphs", "installation"),
    *("study", "study.attacks", "study.figures", "gui", "library", "bench", "cli"),
]
WITHOUT_GNU_RADIO = "", "theory", "core", "keys", "verdicts", "overlay", "recordings", "library"
SOURCES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
    .removesuffix("__init__")
    .strip("."): path
    for path in PACKAGE.rglob("*.py")
}


def layer(module):
    return max((n for n in LAYERS if not n or f"{module}.".startswith(f"{n}.")), key=len)


def imports(module):
    """Ours by their names in `SOURCES`, and those of other packages after a slash."""
    path = SOURCES[module]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (f"/{alias.name}" for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield f"/{node.module}"
        elif isinstance(node, ast.ImportFrom):
            start = [*path.relative_to(PACKAGE).parts[: -node.level], *filter(None, [node.module])]
            for alias in node.names:
                whole = ".".join([*start, alias.name])
                yield whole if whole in SOURCES else ".".join(start)


def ours(module):
    return {name for name in imports(module) if not name.startswith("/")}


def test_every_folder_has_its_place():
    folders = {name for name, path in SOURCES.items() if path.name == "__init__.py"}
    assert folders - set(LAYERS) == {
        *("study.baselines", "overlay.hosts", "overlay.demodulation", "cli.overlay")
    }


def test_imports_point_down():
    assert "core.detection" in ours("blocks.authenticator_detector")
    upward = [
        (module, name)
        for module in SOURCES
        for name in ours(module)
        if LAYERS.index(layer(name)) > LAYERS.index(layer(module))
    ]
    assert upward == []


def test_there_is_no_cycle():
    order = list(graphlib.TopologicalSorter({m: ours(m) for m in SOURCES}).static_order())
    assert len(order) == len(SOURCES)


def test_the_mathematics_needs_no_gnu_radio_and_no_files():
    for module in (m for m in SOURCES if layer(m).split(".")[0] in WITHOUT_GNU_RADIO):
        assert not [n for n in imports(module) if n.startswith(("/gnuradio", "/pmt"))], module
        if layer(module) in ("core", "theory"):
            assert not {"/os", "/pathlib", "files"} & set(imports(module)), module


def test_only_the_runtime_folder_reaches_into_gnu_radio():
    reach = re.compile(
        r"\._impl|\._post|primitive_|handle_general_work|msg_handlers|\.gateway|set_relative_rate"
        r"|gc\.freeze|PyGILState|gnuradio\.grc|gr\.\w+\.\w+ = "
    )
    reaching = {layer(m) for m, path in SOURCES.items() if reach.search(path.read_text("utf-8"))}
    assert reaching == {"blocks.runtime"}
