"""We use no name of GNU Radio's that has not been found in every release."""

import gnuradio_names
from gnuradio import blocks, gr, uhd

CURE = "Check them with tests/gnuradio_names.py"


def checked():
    return set(gnuradio_names.CHECKED.read_text().splitlines())


def test_modules_examples_and_definitions():
    used = gnuradio_names.used()
    assert {
        "module gr sync_block",
        "module pmt intern",
        "grc snippet section main_after_stop",
    } < used
    assert used - checked() == set(), CURE


def test_methods():
    objects = [gr.sync_block("block", [], []).gateway, gr.top_block()._impl, gr.logging()]
    objects += [gr.io_signature, uhd.usrp_source, uhd.usrp_sink, blocks.message_debug]
    known = {line.split()[2] for line in checked() if line.startswith("method")}
    theirs = {name for each in objects for name in dir(each) if not name.startswith("__")}
    used = gnuradio_names.attributes() & theirs
    assert {"set_min_output_buffer", "sizeof_stream_item", "set_samp_rate"} < used
    assert used - known == set(), CURE
