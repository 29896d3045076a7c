"""The names that we take from GNU Radio, and whether each release has them.

    ./run python tests/gnuradio_names.py CLONE

CLONE is a git clone of GNU Radio with its tags. This looks each name up in the source of each of
`RELEASES`, prints those that any lacks, and writes the others to `CHECKED`. A test fails while the
project uses a name that is not there. Methods go by name alone, so one of ours may be printed too.
"""

import ast
import functools
import re
import subprocess
import sys

import yaml

from support.paths import FIXTURES, ROOT

CHECKED = FIXTURES / "gnuradio_names.txt"
RELEASES = [f"v3.10.{n}" for n in ("1.1", "2.0", "3.0", "4.0", "5.1", "6.0", "7.0", "8.0", "9.2")]
RELEASES += ["v3.10.10.0", "v3.10.11.0", "v3.10.12.0", "main"]

_RUNTIME = "gnuradio-runtime/python/gnuradio/gr/"
#: Where each module's names are bound.
_MODULES = {"gr": [_RUNTIME], "pmt": ["gnuradio-runtime/python/pmt/"]}
_MODULES |= {n: [f"gr-{n}/python/"] for n in ("blocks", "channels", "digital", "fec", "pdu", "uhd")}
_MODULES |= {"gr_filter": ["gr-filter/python/"], "qtgui": ["gr-qtgui/python/"]}
#: The same for the methods of each kind of object that we hold.
_OBJECTS = {
    "block": [
        f"{_RUNTIME}bindings/{n}_python.cc" for n in ("basic_block", "block", "block_gateway")
    ]
    + [f"{_RUNTIME}gateway.py"],
    "flowgraph": [f"{_RUNTIME}*{n}*" for n in ("hier_block2", "top_block", "basic_block_python")],
    "signature": [f"{_RUNTIME}bindings/io_signature_python.cc"],
    "logging": [f"{_RUNTIME}bindings/logger_python.cc"],
    "usrp": ["gr-uhd/python/uhd/bindings/usrp_*"],
    "stock": [
        f"gr-blocks/python/blocks/bindings/{n}*" for n in ("vector_s", "message_debug", "file_s")
    ],
    "coder": ["gr-fec/python/fec/bindings/generic_*"],
}
_BOUND = r'"[A-Za-z_0-9]+"|(def|class|import) [A-Za-z_0-9, ]+|^ *[A-Za-z_0-9]+ = '
_METHOD = r'\.def[a-z_]*\( *"[a-z_0-9]+"|^ +"[a-z_0-9]+",$|^    def [a-z_0-9]+'


def _examples():
    return [yaml.safe_load(path.read_text()) for path in sorted((ROOT / "apps").glob("*.grc"))]


def _scripts():
    return [*(ROOT / "python").rglob("*.py"), *(ROOT / "apps").glob("*.py")]


def _module_names():
    for path in [*(ROOT / "apps").glob("*.grc"), *(ROOT / "grc").iterdir(), *_scripts()]:
        text = path.read_text(encoding="utf-8")
        imports = " ".join(re.findall(r"from gnuradio import .*|import pmt", text))
        modules = [m for m in _MODULES if path.suffix != ".py" or m in re.findall(r"\w+", imports)]
        for module, name in re.findall(r"(?<![\w./`])(?<!from )(\w+)\.(\w+)", text):
            if module in modules:
                yield f"module {module} {name}"


def attributes():
    """Every attribute that our GNU Radio code touches. Some are methods of GNU Radio's objects."""
    texts = [path.read_text(encoding="utf-8") for path in _scripts()]
    trees = [ast.parse(text) for text in texts if re.search(r"gnuradio|\.base import", text)]
    return {n.attr for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Attribute)}


def _grc_names():
    for example in _examples():
        for block in [{"id": "options"} | example["options"], *example["blocks"]]:
            if not block["id"].startswith("tagpla_"):
                for name, value in block["parameters"].items():
                    is_word = re.fullmatch(r"[A-Za-z][\w.]*", str(value)) and name != "comment"
                    yield f"grc {block['id']} {name}" + (f" {value}" if is_word else "")
    for path in (ROOT / "grc").iterdir():
        definition = yaml.safe_load(path.read_text(encoding="utf-8"))
        lists = (definition.get(name, []) for name in ("parameters", "inputs", "outputs"))
        items = [item for each in lists for item in each]
        for part in (definition, definition["templates"], *items):
            yield from (f"yaml key {key}" for key in part)
        yield from (f"yaml dtype {i['dtype']}" for i in items if "$" not in i.get("dtype", "$"))


def used():
    """All but the methods, as lines."""
    return {*_module_names(), *_grc_names()}


class _Source:
    def __init__(self, clone, release):
        self._clone, self._release = clone, release
        self.words = functools.cache(self._words)

    def _grep(self, *options, paths):
        command = ["git", "-C", self._clone, "grep", "-E", *options, self._release, "--", *paths]
        result = subprocess.run([*command, ":!*qa_*"], capture_output=True, text=True, check=False)
        assert result.returncode < 2, result.stderr
        return result.stdout

    def _words(self, pattern, *paths):
        return set(re.findall(r"\w+", self._grep("-ho", pattern, paths=paths)))

    def methods(self, kind):
        return self.words(_METHOD, *_OBJECTS[kind])

    def _has_parameter(self, block, name, value=None):
        files = self._grep("-l", f"^id: {block}_?$|key = .{block}.", paths=["*.yml", "grc/core/"])
        paths = [line.partition(":")[2] for line in files.splitlines()]
        if block.startswith("uhd_usrp"):
            # Made by a script, which numbers each channel's parameters.
            paths, name = ["gr-uhd/grc/gen_uhd_usrp_blocks.py"], name.removesuffix("0")
        if block == "options":
            # After 3.10 they are spread over a file for each kind of output.
            paths += ["grc/blocks/*.workflow.yml", "grc/core/blocks/options.py"]
            return {name, value if name.endswith("_options") else name} <= self.words(
                r"\w+", *paths
            )
        if not paths:
            return False
        text = self._grep("-h", "", paths=paths)
        entry = re.search(rf"id[:=] ?'?{name}\b(.*?)(\n-   id:|\n[a-z]|\Z)", text, re.DOTALL)
        if entry is None:
            return name in self.words(r"[a-z_]+", "grc/core/blocks/_build.py")
        is_choice = re.search(r"dtype: enum", entry[1])
        return not (value and is_choice) or value in re.findall(r"[\w.]+", entry[1])

    def has(self, line):
        kind, owner, *name = line.split()
        if kind == "grc":
            return self._has_parameter(owner, *name)
        if kind == "yaml":
            return name[0] in self.words(
                r"\w+", "grc/core/schema_checker/", "grc/core/Constants.py"
            )
        if kind == "method":
            return name[0] in self.methods(owner)
        return name[0] in self.words(_BOUND, *_MODULES[owner])


def main(clone):
    sources = {release: _Source(clone, release) for release in RELEASES}
    lines = used() | {
        f"method {kind} {name}"
        for source in sources.values()
        for kind in _OBJECTS
        for name in attributes() & source.methods(kind)
    }
    lacking = {line: [r for r in RELEASES if not sources[r].has(line)] for line in sorted(lines)}
    for line, releases in lacking.items():
        if releases:
            print(f"{line}: not in {', '.join(releases)}")
    CHECKED.write_text("".join(f"{line}\n" for line, releases in lacking.items() if not releases))


if __name__ == "__main__":
    main(*sys.argv[1:])
