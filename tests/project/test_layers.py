import ast

import pytest

from support.paths import ROOT

PACKAGE = ROOT / "python" / "tagpla"
LAYERS = ["", "host", "theory", "core", "link", "blocks", "radio", "study", "cli"]
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))


def layer(parts):
    return LAYERS.index(parts[0]) if parts and parts[0] in LAYERS else 0


def imports(module):
    """Each import's dotted name, as parts; ours are relative to the package."""
    for node in ast.walk(ast.parse((PACKAGE / module).read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = module.parts[: -node.level] if node.level else ()
            yield [*start, *(node.module or node.names[0].name).split(".")]


@pytest.mark.parametrize("layer_name", LAYERS)
def test_imports_point_down(layer_name):
    own = LAYERS.index(layer_name)
    for module in (m for m in MODULES if layer(m.parts) == own):
        for name in imports(module):
            assert layer(name) <= own, f"{module} imports {name}"
            assert own >= LAYERS.index("link") or name[0] not in ("gnuradio", "pmt"), module
