"""GRC's ordinary features, on every block, through the scripts that GRC itself writes."""

import os

import pytest
from gnuradio import gr, tagpla

from support import companion
from support.companion import (
    BLOCKS,
    DEFINITIONS,
    Canvas,
    needs_qt,
    parameters_of,
    start_and_stop,
    streams,
)

platform = companion.platform
pytestmark = pytest.mark.xdist_group("grc")

CORE = min(getattr(os, "sched_getaffinity", lambda _: [0])(0))
PARAMETER_TYPES = {"int": "intx", "real": "eng_float", "raw": "", "bool": "", "real_vector": ""}
#: These set the sizes of filters and buffers, or belong to the start of a run.
FIXED_WHILE_RUNNING = {
    *("sample_rate_hz", "symbol_rate_hz", "search_hz", "min_snr_db", "bandwidth_hz"),
    *("roll_off", "time_s", "tolerance_s", "seed", "challenges", "settings"),
    *("offset_hz", "patience_s"),
}
NEW_VALUES = {"attack": "loud", "sender": "alice", "k_factor": 2}
NEW_VALUES |= dict.fromkeys(["tag_power", "false_accept", "gap_s", "time_limit_s"], 0.25)


@pytest.fixture
def needed(key_file):
    """What has no default."""
    return {"key": key_file, "state": ":memory:", "radio": "zmq:ipc://socket"}


def wired(canvas, name, **values):
    block = canvas.add(f"tagpla_{name}", "it", **values)
    canvas.feed(block)
    canvas.drain(*block.active_sources)
    return block


def close(block):
    if isinstance(block, tagpla.transceiver):
        block.close()


def spy_on(block, name):
    calls, setter = [], getattr(block, f"set_{name}")
    setattr(block, f"set_{name}", lambda value: (calls.append(value), setter(value)))
    return calls


@pytest.mark.parametrize("name", BLOCKS)
def test_in_a_hier_block_with_parameters_sliders_and_the_advanced_tab(platform, needed, name):
    """Each field that is not a choice is a Parameter, and those with no default are left empty."""
    canvas, values = Canvas(platform, "hb_qt_gui" if needs_qt(name) else "hb"), {}
    for id_, field in parameters_of(name).items():
        if field["dtype"] != "enum":
            kind = PARAMETER_TYPES.get(field["dtype"], "str")
            default = field.get("default", "None" if id_ == "settings" else "")
            default = repr(default) if default and kind == "str" else default
            values[id_] = canvas.add("parameter", f"my_{id_}", type=kind, value=default).name
    advanced = {"alias": f"my_{name}", "affinity": [CORE], "minoutbuf": 4096, "maxoutbuf": 8192}
    wired(canvas, name, **values, **advanced)
    hier = canvas.compiled()(**{f"my_{id_}": needed[id_] for id_ in needed.keys() & values.keys()})
    assert list(hier.it.processor_affinity()) == [CORE]
    # The hierarchical block has an Advanced tab of its own.
    hier.unset_processor_affinity()
    assert list(hier.it.processor_affinity()) == []
    hier.set_processor_affinity([CORE])
    assert list(hier.it.processor_affinity()) == [CORE]

    top = gr.top_block()
    top.connect(hier)
    top.start()
    for id_ in values.keys() - FIXED_WHILE_RUNNING:
        if parameters_of(name)[id_]["dtype"] in ("real", "raw") or id_ in NEW_VALUES:
            calls = spy_on(hier.it, id_)
            getattr(hier, f"set_my_{id_}")(NEW_VALUES.get(id_, 12))
            assert calls == [NEW_VALUES.get(id_, 12)]
    top.stop()
    top.wait()
    close(hier.it)


def test_pinning_a_whole_bob_reaches_each_of_his_parts(key):
    bob = tagpla.sca_bob(key, state=":memory:")
    bob.set_processor_affinity([CORE])
    assert list(bob.gate.processor_affinity()) == [CORE]


@pytest.mark.parametrize("name", BLOCKS)
def test_any_output_that_grc_lets_stay_open_may(platform, needed, name):
    """First none of them is connected, and then each of the streams alone."""
    optional = [port for port in DEFINITIONS[name].get("outputs", []) if port.get("optional")]
    if name == "burst_receiver":
        needed |= {"listen_for": "responses", "profile": "paper"}
    for chosen in [None, *(port["label"] for port in optional if "label" in port)]:
        canvas = Canvas.for_block(platform, name)
        block = canvas.add(f"tagpla_{name}", "it", **needed)
        canvas.feed(block)
        canvas.drain(*(p for p in block.active_sources if p.name == chosen or not p.optional))
        top = canvas.compiled()()
        start_and_stop(top)
        close(top.it)


def test_the_statistic_alone_is_delivered(platform, key_file):
    canvas = Canvas(platform)
    source = canvas.add("blocks_vector_source_x", vlen=64, vector="[1j] * 640", repeat=False)
    detector = canvas.add("tagpla_authenticator_detector", key=key_file)
    sink = canvas.add("blocks_vector_sink_x", "sink", type="float")
    canvas.graph.connect(source.sources[0], detector.sinks[0])
    canvas.graph.connect(detector.sources[1], sink.sinks[0])
    top = canvas.compiled()()
    top.run()
    assert len(top.sink.data()) == 10


def test_every_block_that_grc_offers_to_bypass_can_be(platform, needed):
    bypassed = []
    for name in BLOCKS:
        canvas = Canvas.for_block(platform, name)
        block = canvas.add(f"tagpla_{name}", "it", **needed)
        if block.set_bypassed():
            canvas.feed(block)
            canvas.drain(*block.active_sources)
            start_and_stop(canvas.compiled()())
            bypassed.append(name)
    assert bypassed == ["eve"]


@pytest.mark.parametrize("name", [n for n in BLOCKS if "settings" in parameters_of(n)])
def test_settings_give_the_key_the_ports_and_the_sliders(platform, key_file, name):
    agreed = {"profile": "paper", "length": 24, "tag_power": 0.3, "false_accept": 0.02}
    choices = {"scheme": "tbcr", "listen_for": "responses", "state": ":memory:"}
    alone = Canvas.for_block(platform, name).add(f"tagpla_{name}", key="k", **agreed, **choices)

    canvas = Canvas.for_block(platform, name)
    # These have the names of the fields that they fill, as users' variables often do.
    for id_, value in agreed.items():
        canvas.add("variable", id_, value=repr(value))
    canvas.add("tagpla_settings", "shared", key=key_file, **{id_: id_ for id_ in agreed})
    block = wired(canvas, name, settings="shared", **choices)
    assert [(p.name, p.item_size) for p in streams(block.active_ports())] == [
        (p.name, p.item_size) for p in streams(alone.active_ports())
    ]
    assert {block.params[id_].hide for id_ in agreed.keys() & block.params.keys()} <= {"all"}
    top = canvas.compiled()()
    for id_ in {"tag_power", "false_accept"} & parameters_of(name).keys():
        calls = spy_on(top.it, id_)
        getattr(top, f"set_{id_}")(0.25)
        assert calls == [0.25]
    start_and_stop(top)


def test_settings_take_their_key_and_profile_from_parameters(platform, key_file):
    canvas = Canvas(platform)
    canvas.add("parameter", "key_file", type="str", value="")
    canvas.add("parameter", "profile", type="str", value="hardened")
    canvas.add("tagpla_settings", "shared", key="key_file", profile="profile")
    wired(canvas, "authenticator_detector", settings="shared")
    trial = canvas.compiled()
    # The paper's threshold at 10 dB.
    assert trial(key_file=key_file, profile="paper").it.threshold() == pytest.approx(39.397, 1e-4)
    with pytest.raises(ValueError, match="path of a key file"):
        trial()
