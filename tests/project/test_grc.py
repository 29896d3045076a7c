"""The GRC definitions: that they are the tables', match the classes, and explain their errors."""

import inspect
import sys

import pytest
import yaml
from gnuradio import tagpla

from support import companion
from support.commands import run
from support.companion import BLOCKS, DEFINITIONS, Canvas, parameters_of, streams
from support.paths import ROOT

platform = companion.platform
pytestmark = pytest.mark.xdist_group("grc")

BAD_VALUES = {
    "length": 3,
    "tag_power": 1,
    "false_accept": 0.5,
    "snr_db": 151,
    "pilots": 0,
    "relay_limit_db": -1,
    "alice_snr_db": -61,
    "frame_length": 0,
    "seed": -1,
    "k_factor": -1,
    "schedule": 0,
    "sample_rate_hz": 0.5,
    "gap_s": -1,
    "time_limit_s": 0,
    "challenges": 0,
    "history": 1,
    "min_snr_db": -21,
    "search_hz": -1,
    "fft_length": 7,
    "roll_off": 0,
    "spreading_factor": 13,
    "time_s": 1e12,
    "tolerance_s": 61,
    "attack": "bribe",
    "sender": "mallory",
    "settings": 5,
}
NEEDED_BY_HOST = {"afsk": {"symbol_rate_hz": 1200}, "lora": {"bandwidth_hz": 125e3}}
RADIO = "zmq:ipc://socket"


def placed(platform, name, **values):
    canvas = Canvas.for_block(platform, name)
    block = canvas.add(f"tagpla_{name}", "it", **{"state": ":memory:", "radio": RADIO} | values)
    return block, [error for error in canvas.errors() if "not connected" not in error]


def made_by(block):
    """The object that the first statement of the block's code gives."""
    code = block.templates.render("make" if block.key != "tagpla_settings" else "var_make")
    return eval(code[code.index("tagpla.") :].partition("\nself.")[0], {"tagpla": tagpla})


def choices(name):
    """Every combination of the block's labelled choices that can change its ports."""
    ports = yaml.safe_dump([DEFINITIONS[name].get(side) for side in ("inputs", "outputs")])
    combinations, alone = [{}], []
    for id_, parameter in parameters_of(name).items():
        options = parameter.get("options", [])
        assert len(parameter.get("option_labels", [])) == len(options)
        if options and id_ in ports:
            combinations = [c | {id_: option} for c in combinations for option in options]
        else:
            alone += [{id_: option} for option in options[1:]]
    return [each | NEEDED_BY_HOST.get(each.get("host"), {}) for each in combinations + alone]


def test_the_shipped_files_are_what_the_tables_give(tmp_path):
    run(sys.executable, ROOT / "gr-tagpla" / "definitions" / "write.py", tmp_path)
    written = {path.relative_to(tmp_path) for path in tmp_path.glob("*/*")}
    assert {path.relative_to(ROOT) for path in (ROOT / "grc").iterdir()} < written
    for path in written:
        assert (ROOT / path).read_text("utf-8") == (tmp_path / path).read_text("utf-8"), path


def test_every_block_has_a_definition():
    assert set(DEFINITIONS) == {n for n in tagpla.__all__ if inspect.isclass(getattr(tagpla, n))}


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_defaults_are_the_classes(name):
    arguments = inspect.signature(getattr(tagpla, name)).parameters
    assert set(parameters_of(name)) == set(arguments)
    # GRC offers a value for these, where Python has none.
    for id_ in set(arguments) - {"frame_length", "label", "symbol_rate_hz", "spreading_factor"}:
        text, default = parameters_of(name)[id_].get("default"), arguments[id_].default
        if text is not None:
            assert text == default or eval(text) == default, id_


@pytest.mark.parametrize("name", BLOCKS)
def test_ports_and_callbacks_match_under_every_choice(platform, key_file, name):
    for values in choices(name):
        block, errors = placed(platform, name, key=key_file, **values)
        assert errors == []
        made = made_by(block)
        for ports, signature in (
            (streams(block.active_sinks), made.input_signature()),
            (streams(block.active_sources), made.output_signature()),
        ):
            assert [int(port.key) for port in ports] == list(range(signature.max_streams()))
            assert [port.item_size for port in ports] == [
                signature.sizeof_stream_item(i) for i in range(len(ports))
            ]
        for callback in block.templates.render("callbacks") or []:
            eval(f"made.{callback}", {"made": made})
        if name == "transceiver":
            made.close()


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ({}, "received nonce"),
        ({"scheme": "sup"}, "received decoded nonce"),
        ({"scheme": "tbcr"}, "received challenge nonce"),
        ({"scheme": "tbcr", "profile": "paper"}, "received challenge gain nonce"),
        ({"scheme": "tbcr", "gain_port": True}, "received challenge gain nonce"),
        ({"scheme": "tbcr", "profile": "paper", "gain_port": False}, "received challenge nonce"),
    ],
)
def test_each_of_the_detectors_inputs_has_one_name_and_its_released_number(
    platform, values, labels
):
    block, _ = placed(platform, "authenticator_detector", key="k", nonce_port=True, **values)
    ports = [(int(port.key), port.name) for port in block.active_sinks]
    assert ports == list(enumerate(labels.split()))


@pytest.mark.parametrize("name", ["overlay_tagger", "overlay_verifier"])
def test_a_host_that_needs_another_field_names_it(platform, key_file, name):
    assert "Set Symbol Rate" in placed(platform, name, key=key_file, host="afsk")[1][0]
    assert "Set Channel Width" in placed(platform, name, key=key_file, host="lora")[1][0]
    assert "Set Tones" in placed(platform, name, key=key_file, tones_hz="1200")[1][0]
    block, errors = placed(platform, name, key=key_file, tones_hz="1600, 1800")
    assert errors == [] and made_by(block)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_grc_refuses_what_python_refuses_and_names_the_cure(platform, key_file, name):
    assert placed(platform, name, key=key_file)[1] == []
    for id_ in parameters_of(name).keys() & BAD_VALUES.keys():
        block, errors = placed(platform, name, key=key_file, **{id_: BAD_VALUES[id_]})
        label = parameters_of(name)[id_]["label"].split(" (")[0]
        assert any(f"Set {label} to " in error for error in errors), (id_, errors)
        with pytest.raises(ValueError, match=id_):
            made_by(block)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_an_empty_key_or_radio_is_named(platform, name):
    errors = placed(platform, name, radio="")[1]
    if "radio" in parameters_of(name):
        assert len(errors) == 1 and "Radio is empty. Give hackrf" in errors[0]
    elif "key" in parameters_of(name) and name != "tag_scope":
        assert len(errors) == 1 and "Key File is empty. Give the path" in errors[0]
    else:
        assert errors == []
