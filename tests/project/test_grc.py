"""The GRC definitions."""

import inspect

import pytest
import yaml
from gnuradio import gr, tagpla
from gnuradio.grc.core.platform import Platform

from support.paths import ROOT

DEFINITIONS = {
    path.name.removeprefix("tagpla_").removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").glob("*.block.yml"))
}
BAD_VALUES = {"length": 3, "tag_power": 1, "false_accept": 0.5, "snr_db": 151, "pilots": 0}
BAD_VALUES |= {
    "relay_limit_db": -1,
    "alice_snr_db": -61,
    "frame_length": 0,
    "seed": -1,
    "k_factor": -1,
}
BAD_VALUES |= {
    "schedule": 0,
    "sample_rate_hz": 0.5,
    "gap_s": -1,
    "time_limit_s": 0,
    "challenges": 0,
}
BAD_VALUES |= {"history": 1, "min_snr_db": -21}
RADIO = "zmq:ipc://socket"


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # GRC's cache stays out of the user's home. It has moved there from 3.10.11.
        cache = tmp_path_factory.mktemp("grc")
        patch.setattr("gnuradio.grc.core.Constants.CACHE_FILE", str(cache / "c"), raising=False)
        patch.setenv("XDG_CACHE_HOME", str(cache))
        platform = Platform(version=gr.version(), prefs=gr.prefs())
        platform.build_library([*platform.config.block_paths, str(ROOT / "grc")])
    return platform


def placed(platform, name, values):
    graph = platform.make_flow_graph()
    block = graph.new_block(f"tagpla_{name}")
    for parameter, value in ({"id": "it"} | values).items():
        if parameter in block.params:
            block.params[parameter].set_value(str(value))
    graph.rewrite()
    graph.validate()
    return block


def choices(name):
    """The defaults, and every combination of the block's labelled choices."""
    combinations = [{}]
    for parameter in DEFINITIONS[name]["parameters"]:
        if "options" in parameter:
            assert len(parameter["option_labels"]) == len(parameter["options"])
            combinations = [
                c | {parameter["id"]: o} for c in combinations for o in parameter["options"]
            ]
    return combinations


def test_every_block_has_a_definition():
    assert set(DEFINITIONS) == {n for n in tagpla.__all__ if inspect.isclass(getattr(tagpla, n))}


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_definition_matches_the_class(name):
    definition = DEFINITIONS[name]
    parameters = definition["parameters"]
    assert {p["id"] for p in parameters} == set(inspect.signature(getattr(tagpla, name)).parameters)
    for parameter in parameters:
        assert parameter["label"].split(" (")[0] + ":" in definition["documentation"]


@pytest.mark.parametrize("name", DEFINITIONS)
def test_ports_and_callbacks_match_under_every_choice(
    platform, key_file, name, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for values in choices(name):
        block = placed(
            platform, name, values | {"key": key_file, "state": ":memory:", "radio": RADIO}
        )
        made = eval(block.templates.render("make"), {"tagpla": tagpla})
        for ports, signature in (
            (block.active_sinks, made.input_signature()),
            (block.active_sources, made.output_signature()),
        ):
            streams = [port for port in ports if port.domain == "stream"]
            assert [int(port.key) for port in streams] == list(range(signature.max_streams()))
            assert [port.item_size for port in streams] == [
                signature.sizeof_stream_item(i) for i in range(len(streams))
            ]
        for callback in block.templates.render("callbacks") or []:
            eval(f"made.{callback}", {"made": made})
        if name == "transceiver":
            made.close()


@pytest.mark.parametrize("name", DEFINITIONS)
def test_grc_refuses_what_python_refuses(platform, key_file, name):
    unwired = placed(platform, name, {"key": key_file, "radio": RADIO}).get_error_messages()
    assert all("not connected" in message for message in unwired)
    for parameter in {p["id"] for p in DEFINITIONS[name]["parameters"]} & set(BAD_VALUES):
        block = placed(
            platform, name, {"key": key_file, "radio": RADIO, parameter: BAD_VALUES[parameter]}
        )
        assert any("Assertion" in m and parameter in m for m in block.get_error_messages())
        with pytest.raises(ValueError, match=parameter):
            eval(block.templates.render("make"), {"tagpla": tagpla})
