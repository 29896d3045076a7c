import os
import threading
from contextlib import closing

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.tagpla.errors import Fault, InputError
from gnuradio.tagpla.radio.file import FileRadio
from gnuradio.tagpla.radio.interface import RadioOptions
from sigmf import sigmffile

SAMPLES = np.random.default_rng(0).normal(0, 0.2, 600_002).astype(np.float32).view(np.complex64)


def run(*chain):
    top = gr.top_block()
    top.connect(*chain)
    top.run()


def test_it_plays_what_gnu_radio_wrote_at_the_default_rate(tmp_path, caplog):
    path = tmp_path / "a.cfile"
    file_sink = blocks.file_sink(gr.sizeof_gr_complex, str(path))
    run(blocks.vector_source_c(SAMPLES), file_sink)
    file_sink.close()

    heard = blocks.vector_sink_c()
    with closing(FileRadio(path, RadioOptions(), transmit=False)) as radio:
        run(radio.source(), heard)
    np.testing.assert_array_equal(heard.data(), SAMPLES)
    assert (radio.rate_hz, radio.freq_hz, radio.paths) == (2e6, None, (path,))
    assert "--rate" in caplog.text


@pytest.mark.parametrize("transmit", [False, True])
@pytest.mark.parametrize(
    ("options", "tuning"),
    [(RadioOptions(), (2.4e6, 868e6)), (RadioOptions(rate_hz=1e6, freq_hz=0), (1e6, 0))],
)
def test_flags_beat_the_name(tmp_path, caplog, options, tuning, transmit):
    path = tmp_path / "a_868MHz_2.4Msps.cs8"
    path.write_bytes(bytes(2))
    with closing(FileRadio(path, options, transmit)) as radio:
        assert (radio.rate_hz, radio.freq_hz) == tuning
    is_outside = options.freq_hz is not None and not transmit
    assert ["outside the recording" in text for text in caplog.messages] == [True] * is_outside


def test_it_writes_what_reaches_its_sink(tmp_path):
    with closing(FileRadio(tmp_path / "a.sigmf-meta", RadioOptions(), transmit=True)) as radio:
        run(blocks.vector_source_c(SAMPLES), radio.sink())
    radio.close()
    written = sigmffile.fromfile(str(tmp_path / "a.sigmf-meta"))
    np.testing.assert_array_equal(written.read_samples(), SAMPLES)
    assert written.get_global_field("core:sample_rate") == 2e6
    assert set(radio.paths) == set(tmp_path.iterdir())


def test_a_full_disk_ends_the_flowgraph_with_a_fault():
    radio = FileRadio("/dev/full", RadioOptions(sample_format="cs8"), transmit=True)
    with pytest.raises(Fault, match="No space left"), closing(radio):
        run(blocks.null_source(gr.sizeof_gr_complex), radio.sink())


def test_a_reading_error_ends_the_flowgraph():
    radio = FileRadio("/dev/null", RadioOptions(sample_format="cs8"), transmit=False)
    with closing(radio), pytest.raises(InputError, match="holds no samples"):
        run(radio.source(), blocks.null_sink(gr.sizeof_gr_complex))


class Bell(gr.sync_block):
    def __init__(self):
        super().__init__("bell", [np.complex64], None)
        self.rung = threading.Event()

    def work(self, inputs, outputs):
        self.rung.set()
        return len(inputs[0])


def test_a_pipe_that_falls_silent_does_not_hold_up_a_stop():
    outlet, inlet = os.pipe()
    top, bell = gr.top_block(), Bell()
    with closing(FileRadio(f"/dev/fd/{outlet}", RadioOptions(sample_format="cs8"), False)) as radio:
        top.connect(radio.source(), bell)
        top.start()
        os.write(inlet, bytes(2))
        assert bell.rung.wait(60)
        top.stop()
        top.wait()
    os.close(inlet)
    os.close(outlet)
