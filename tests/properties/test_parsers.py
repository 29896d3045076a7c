"""Whatever a parser is given, it returns a value or raises an `InputError` of one plain line."""

import binascii
import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.tagpla.errors import InputError
from gnuradio.tagpla.keys.ring import KeyRing
from gnuradio.tagpla.keys.state import StateFile
from gnuradio.tagpla.link.frame.header import UnknownVersion, parse_header
from gnuradio.tagpla.link.frame.layout import layout_of
from gnuradio.tagpla.link.frame.pulse import Rates
from gnuradio.tagpla.link.sync.receiver import Receiver
from gnuradio.tagpla.radio.address_fields import parse_fields
from gnuradio.tagpla.radio.hardware import device_arguments, take_turnaround_s
from gnuradio.tagpla.radio.zmq_address import parse_zmq_address
from gnuradio.tagpla.recordings import RecordingWriter, open_recording, tuning_from_name
from hypothesis import given
from hypothesis import strategies as st

from support.paths import FIXTURES
from support.signals import noise


@contextlib.contextmanager
def value_or_one_line():
    try:
        yield
    except InputError as error:
        assert str(error).isprintable()


def damaged(original):
    """`original` with a few stretches replaced, grown or cut out."""

    def apply(edits):
        data = bytearray(original)
        for start, size, new in edits:
            data[start : start + size] = new
        return bytes(data)

    edit = st.tuples(
        st.integers(0, len(original)), st.integers(0, 8) | st.just(10**6), st.binary(max_size=8)
    )
    return st.lists(edit, max_size=4).map(apply)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("parsers")


@given(st.binary(min_size=23, max_size=23), st.sampled_from([1, 1, 2, 2, 3]))
def test_headers_with_a_sound_crc(rest, version):
    fields = bytes([version]) + rest
    with contextlib.suppress(UnknownVersion):
        header = parse_header(fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big"))
        assert header is None or (
            header.pack()[:-2] == fields and layout_of(header).symbols < 32_768
        )


@given(
    st.one_of(damaged((FIXTURES / name).read_bytes()) for name in ("key_v1.key", "ring_v1.ring"))
)
def test_keys_and_rings(folder, data):
    (folder / "key").write_bytes(data)
    with value_or_one_line():
        assert all((m.name or "").isprintable() for m in KeyRing.of(folder / "key").members())


@given(damaged((FIXTURES / "bob_v1.state").read_bytes()))
def test_a_state_file_is_read_whole_or_refused(folder, data):
    (folder / "state").write_bytes(data)
    with value_or_one_line(), contextlib.closing(StateFile(folder / "state", "bob")) as state:
        assert state.get("5c92b8985e6e19d7-hardened") == (998, 1000)


@given(st.data(), st.sampled_from(["wav", "sigmf", "sigmf-meta", "cs16"]))
def test_damaged_recordings(folder, data, ending):
    path = folder / f"a.{ending}"
    writer = RecordingWriter(path, 1e6)
    writer.write(0.1 * noise(1, 16))
    writer.close()
    original = path.read_bytes()
    path.write_bytes(data.draw(damaged(original[:3000])) + original[3000:])
    with value_or_one_line():
        assert all(chunk.dtype == np.complex64 for chunk in open_recording(path).chunks())


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2)
    | st.dictionaries(st.text(max_size=4), inner, max_size=2),
    max_leaves=4,
)
GLOBALS = ["datatype", "sample_rate", "num_channels", "dataset", "trailing_bytes", "offset"]


@given(
    st.dictionaries(st.sampled_from(GLOBALS), JSON, max_size=2),
    st.dictionaries(
        st.sampled_from(["sample_start", "frequency", "header_bytes"]), JSON, max_size=2
    ),
)
def test_sigmf_fields_of_any_type(folder, fields, capture):
    fields = {"datatype": "cf32_le"} | fields
    meta = {"global": {f"core:{k}": v for k, v in fields.items()}}
    meta["captures"] = [{f"core:{k}": v for k, v in capture.items()}]
    (folder / "b.sigmf-meta").write_text(json.dumps(meta))
    noise(1, 64).tofile(folder / "b.sigmf-data")
    with value_or_one_line():
        recording = open_recording(folder / "b.sigmf-meta")
        assert recording.rate_hz is None or 0 < recording.rate_hz < np.inf
        list(recording.chunks())


@given(st.text("0123456789._-kKMGHzspcf8e", max_size=30))
def test_file_names(name):
    assert all(
        value is None or 0 <= value < np.inf for value in tuning_from_name(Path(f"x{name}.cf32"))
    )


@given(st.lists(st.binary(max_size=4000).map(lambda b: b[: len(b) // 8 * 8]), max_size=4))
def test_the_receiver_takes_any_bits_as_samples(chunks):
    receiver = Receiver(Rates())
    assert [
        b for c in chunks for b in receiver.feed(np.frombuffer(c, np.complex64)) if b.header
    ] == []


WORDS = st.sampled_from(
    [
        "tcp://",
        "ipc://",
        "localhost",
        "[::1]",
        "*",
        ":",
        ",",
        "=",
        "5555",
        "snr_db",
        "seed",
        "ppm",
        "nan",
        "1e3",
        "turnaround",
    ]
)


@given(st.lists(WORDS | st.text(max_size=3), max_size=8).map("".join))
def test_radio_strings(text):
    """Parsing alone: nothing here opens a socket or a device."""
    with value_or_one_line():
        host = parse_zmq_address(text, 2e6).to_bob.removeprefix("tcp://").rpartition(":")[0]
        assert host == "127.0.0.1" or host in text
    with value_or_one_line():
        fields = parse_fields(text.split(","))
        assert 0 <= (take_turnaround_s(fields) or 0) <= 2
        assert parse_fields(device_arguments(fields).split(",")) == fields
