"""Flowgraphs built, checked and compiled by GNU Radio Companion's own code, in this process.

Take the fixture with `platform = companion.platform`.
"""

import functools
import os
import runpy

import pytest
import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from .paths import ROOT

DEFINITIONS = {
    path.name.removeprefix("tagpla_").removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").glob("*.block.yml"))
}
#: All but the one that is a variable.
BLOCKS = [name for name in DEFINITIONS if name != "settings"]

_platforms = []


@pytest.fixture
def platform(tmp_path_factory, tmp_path, monkeypatch):
    """GRC's cache and its hierarchical blocks stay out of the user's home."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    if not _platforms:
        # The cache has moved there from 3.10.11.
        cache = tmp_path_factory.mktemp("grc")
        monkeypatch.setattr(
            "gnuradio.grc.core.Constants.CACHE_FILE", str(cache / "c"), raising=False
        )
        monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
        _platforms.append(Platform(version=gr.version(), prefs=gr.prefs()))
        _platforms[0].build_library([*_platforms[0].config.block_paths, str(ROOT / "grc")])
    monkeypatch.setattr(type(_platforms[0].config), "hier_block_lib_dir", str(tmp_path))
    return _platforms[0]


@functools.cache
def qt_application():
    """The one that any widget in this process needs. Nothing appears on a screen."""
    from PyQt5 import Qt

    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    try:
        return Qt.QApplication([])
    finally:
        del os.environ["QT_QPA_PLATFORM"]


def needs_qt(name):
    return "need_qt_gui" in DEFINITIONS[name]["flags"]


def parameters_of(name):
    return {p["id"]: p for p in DEFINITIONS[name]["parameters"] if p["id"] != "gui_hint"}


def streams(ports):
    return [port for port in ports if port.domain == "stream"]


class Canvas:
    """One flowgraph. `kind` is GRC's Generate Options."""

    def __init__(self, platform, kind="no_gui"):
        self._platform, self.graph = platform, platform.make_flow_graph()
        if "qt" in kind:
            qt_application()
        for name, value in {"id": "trial", "generate_options": kind}.items():
            self.graph.options_block.params[name].set_value(value)

    @classmethod
    def for_block(cls, platform, name):
        return cls(platform, "qt_gui" if needs_qt(name) else "no_gui")

    def add(self, kind, name=None, /, **values):
        """Values for parameters that the block lacks are passed over."""
        block = self.graph.new_block(kind)
        values["id"] = name or f"block_{len(self.graph.blocks)}"
        for parameter in values.keys() & block.params.keys():
            block.params[parameter].set_value(str(values[parameter]))
        self.graph.rewrite()
        return block

    def feed(self, block):
        """Give each of the block's inputs a source that ends at once, or sends no message."""
        for port in block.active_sinks:
            is_stream = port.domain == "stream"
            item = {"type": port.dtype, "vlen": port.vlen} if is_stream else {"type": "byte"}
            source = self.add("blocks_vector_source_x", vector=[], repeat=False, **item)
            if not is_stream:
                bytes_, source = source, self.add("pdu_tagged_stream_to_pdu", type="byte")
                self.graph.connect(bytes_.sources[0], source.sinks[0])
            self.graph.connect(source.sources[0], port)

    def drain(self, *ports):
        for port in ports:
            if port.domain == "stream":
                sink = self.add("blocks_null_sink", type=port.dtype, vlen=port.vlen).sinks[0]
            else:
                sink = self.add("blocks_message_debug").get_sink("store")
            self.graph.connect(port, sink)

    def errors(self):
        self.graph.rewrite()
        self.graph.validate()
        return [message for _, message in self.graph.iter_error_messages()]

    def compiled(self):
        """The class in the script that GRC writes."""
        assert self.errors() == []
        generator = self._platform.Generator(self.graph, ".")
        generator.write()
        return runpy.run_path(generator.file_path)["trial"]


def start_and_stop(top):
    """GNU Radio checks the wiring and makes its buffers as it starts."""
    top.start()
    top.stop()
    top.wait()
