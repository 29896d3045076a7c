"""Files that GNU Radio's own File Meta Sink wrote."""

import numpy as np
import pytest
from gnuradio.tagpla.recordings import open_recording

from support.signals import noise

SAMPLES = 0.1 * noise(1, 5000)
needs_gnu_radio = pytest.mark.gnuradio


def record(path, is_detached, tags=(), is_complex=True, shorts=False, kind=None):
    import pmt
    from gnuradio import blocks, gr

    tags = [gr.python_to_tag([at, pmt.intern(name), pmt.to_pmt(value)]) for at, name, value in tags]
    source, size, its_kind = (
        blocks.vector_source_c(SAMPLES, False, 1, tags),
        8,
        blocks.GR_FILE_FLOAT,
    )
    if shorts:
        counts = np.rint(SAMPLES.view(np.float32) * 32768).astype(int).tolist()
        source, size, its_kind = blocks.vector_source_s(counts, False, 2), 4, blocks.GR_FILE_SHORT
    kind = getattr(blocks, kind) if kind else its_kind
    sink = blocks.file_meta_sink(
        size, str(path), 2.4e6, 1, kind, is_complex, 1200, pmt.make_dict(), is_detached
    )
    top = gr.top_block()
    top.connect(source, sink)
    top.run()
    sink.close()
    return path


@needs_gnu_radio
@pytest.mark.parametrize("shorts", [False, True])
@pytest.mark.parametrize("is_detached", [False, True])
def test_every_segment_is_read(tmp_path, read_all, caplog, is_detached, shorts):
    path = record(tmp_path / "a.dat", is_detached, shorts=shorts)
    for name in ["a.dat", "a.dat.hdr"][: 1 + is_detached]:
        np.testing.assert_allclose(read_all(tmp_path / name), SAMPLES, atol=3e-5)
    assert open_recording(path).rate_hz == 2.4e6 and not caplog.messages


@needs_gnu_radio
@pytest.mark.parametrize("is_detached", [False, True])
def test_a_usrps_tags_give_the_rate_and_frequency(tmp_path, read_all, is_detached):
    tags = [(0, "rx_rate", 1e6), (0, "rx_freq", 915e6), (777, "burst", True), (777, "x", "text")]
    recording = open_recording(record(tmp_path / "a.cfile", is_detached, tags))
    assert (recording.rate_hz, recording.freq_hz) == (1e6, 915e6)
    assert (read_all(tmp_path / "a.cfile") == SAMPLES).all()


@needs_gnu_radio
def test_a_sink_that_was_killed_leaves_its_last_size_at_zero(tmp_path, read_all):
    path = record(tmp_path / "a.dat", False)
    stated = b"bytes\x0b" + (200 * 8).to_bytes(8, "big")
    assert stated in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(stated, stated[:6] + bytes(8)))
    assert (read_all(path) == SAMPLES).all()


@needs_gnu_radio
@pytest.mark.parametrize("is_detached", [False, True])
def test_a_cut_file_is_read_as_far_as_it_goes(tmp_path, read_all, caplog, is_detached):
    path = record(tmp_path / "a.dat", is_detached)
    path.write_bytes(path.read_bytes()[:-800])
    assert (read_all(path) == SAMPLES[:-100]).all() and "cut short" in caplog.text


@needs_gnu_radio
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"is_complex": False}, "real-valued"),
        ({"kind": "GR_FILE_DOUBLE"}, "does not fit"),
        ({"tags": [(900, "rx_rate", 1e6)]}, "changes its sample rate"),
    ],
)
def test_a_header_that_cannot_be_right_is_named(tmp_path, refusal, read_all, options, words):
    path = record(tmp_path / "a.dat", False, **options)
    assert words in refusal(path)
    assert (read_all(path, "cf32", 1e6) == SAMPLES).all()


@needs_gnu_radio
def test_a_damaged_header_is_named(tmp_path, refusal):
    path = record(tmp_path / "a.dat", False)
    data = path.read_bytes()
    path.write_bytes(data[:1000] + data[1008:])
    assert "damaged File Meta Sink header" in refusal(path)
