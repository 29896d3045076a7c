"""The overlay's blocks on audio: in a flowgraph, in the examples, and on ALSA's file devices."""

import dataclasses
import os
import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, tagpla
from gnuradio.tagpla.keys.key_file import save_key

from support import examples
from support.commands import run
from support.examples import printed_counts
from support.modems import tag, verify
from support.phase_hosts import CASES, PAYLOADS, afsk_burst

compiled = examples.compiled
AFSK = CASES["afsk"]


def test_authentic_frames_leave_as_pdus_with_no_decoder_in_the_flowgraph(key):
    modem = AFSK.options | {"framing": "hdlc", "tones_hz": [1200, 2200]}
    tagger = tagpla.overlay_tagger(key, **modem)
    verifier = tagpla.overlay_verifier(key, state=":memory:", tolerance_s=20, **modem)
    audio = AFSK.stream(PAYLOADS[:2]).real
    top, store, sink = gr.top_block(), blocks.message_debug(), blocks.vector_sink_f()
    top.connect(blocks.vector_source_f(audio), tagger, verifier)
    top.connect(tagger, sink)
    top.msg_connect(verifier, "payloads", store, "store")
    top.run()
    pdus = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    assert [bytes(data) for _, data in pdus] == PAYLOADS[:2] and len(sink.data()) == len(audio)
    assert {metadata["verdict"] for metadata, _ in pdus} == {"accepted"}
    assert verifier.counts() == {"decoded": 2, "passed": 2, "waiting": 0, "dropped": 0}


@pytest.mark.xdist_group("examples")
@pytest.mark.parametrize("name", ["aprs", "ais", "lora"])
def test_the_examples(compiled, name):
    """They draw a new key on each run, so one packet may be lost."""
    assert printed_counts(compiled / f"overlay_{name}.py")["Bob"]["accepted"] >= 19


def alsa_device(name, heard, played):
    """A sound card with no clock, which records from the file `heard` and plays into `played`.

    It takes any format, so GNU Radio chooses its first, which has 32 bits.
    """
    files = f'infile "{heard}" file "{played}" format raw'
    return f"pcm.{name} {{ type file {files} slave.pcm {{ type null }} }}\n"


def save(audio, path):
    (2**31 * np.pad(audio.real, (0, 48_000))).astype("<i4").tofile(path)


@pytest.mark.skipif(sys.platform != "linux", reason="needs ALSA")
@pytest.mark.xdist_group("examples")
def test_the_station_between_stock_audio_blocks(compiled, key, wrong_key, key_file, tmp_path):
    script = compiled / "overlay_sound_card.py"
    assert "Set the Key file" in run(sys.executable, script, status=1).stderr
    burst = np.pad(afsk_burst(PAYLOADS[0], 48_000), (40_000, 0))
    save(burst, tmp_path / "tnc.raw")
    # These devices run at full speed, so the other station has a packet for each coming second.
    settings = AFSK.settings(sample_rate_hz=48_000, framing="hdlc", time_s=time.time())
    save(tag(wrong_key, np.tile(burst, 30), settings), tmp_path / "heard.raw")
    save_key(wrong_key, tmp_path / "other.key")
    (tmp_path / "alsa.conf").write_text(
        alsa_device("tnc", "tnc.raw", os.devnull)
        + "pcm.radio { type asym capture.pcm heard playback.pcm played }\n"
        + alsa_device("heard", "heard.raw", os.devnull)
        + alsa_device("played", os.devnull, "played.raw")
    )
    options = "--key-file", key_file, "--ring-file", "other.key", "--tnc", "tnc", "--radio", "radio"
    environment = os.environ | {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")}
    with subprocess.Popen(
        [sys.executable, "-u", script, *options],
        cwd=tmp_path,
        env=environment,
        stdout=subprocess.PIPE,
    ) as station:
        try:
            assert any(b"accepted" in line for line in station.stdout)
            while (tmp_path / "played.raw").stat().st_size < 4 * (len(burst) + 10_000):
                time.sleep(0.05)
        finally:
            station.kill()
    played = np.fromfile(tmp_path / "played.raw", "<i4", len(burst) + 10_000) / 2**31
    (verdict,) = verify(
        key, played.astype(np.complex64), dataclasses.replace(settings, tolerance_s=60)
    )
    assert verdict.payload == PAYLOADS[0]
