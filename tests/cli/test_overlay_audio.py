"""`tagpla overlay` on audio, under a framing, and with the options of the newer hosts."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import wave
from pathlib import Path

import numpy as np
import pytest
from gnuradio.tagpla.cli import main
from scipy.io import wavfile

from support import commands
from support.commands import TAGPLA, json_lines
from support.in_process import refusal_of
from support.lora import Mode
from support.packet_radio import as_counts, needs_decoders, read_wav, write_wav
from support.paths import ROOT
from support.phase_hosts import CASES, PAYLOADS, afsk_burst

HEAD = bytes.fromhex("82a0a4a64040e09c60868298986f03f0")
APRS = "--host afsk --framing hdlc"
AIS = "--host fsk --symbol-rate 9600 --rate 48k"
LORA = "--host lora --rate 250k"


@pytest.fixture
def run(key_file, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    frames = [HEAD + b">one", HEAD + b">two\x1b[2J"]
    audio = np.concatenate([np.pad(afsk_burst(frame), 3000) for frame in frames])
    write_wav("in.wav", audio, 24_000)
    as_counts(audio).tofile("in.raw")

    def run_command(command, is_refused=False):
        command = f"overlay {command} --time 1e6"
        if "--key" not in command:
            command += f" --key {key_file}"
        if is_refused:
            return refusal_of(capsys, command)
        assert main(command.split()) == 0
        return capsys.readouterr()

    return run_command


def test_each_frame_is_printed_with_its_verdict_and_sender(run, key_file, capsys):
    assert main(["ring", "add", "club.ring", "N0CALL", key_file]) == 0
    assert "Tagged 2 of 2" in run(f"tag in.wav out.wav {APRS}").err
    plain, sent = read_wav("in.wav"), read_wav("out.wav")
    assert len(plain) == len(sent) and 0 < np.abs(sent - plain).max() < 0.3
    write_wav("both.wav", np.concatenate([sent, plain[: len(plain) // 2]]), 24_000)
    heading, *rows = run(f"verify both.wav {APRS} --key club.ring").out.splitlines()
    assert heading.split()[-2:] == ["sender", "frame"]
    assert [(row.split()[0], *row.split()[3:]) for row in rows] == [
        ("accepted", "N0CALL", "N0CALL-7>APRS:>one"),
        ("accepted", "N0CALL", "N0CALL-7>APRS:>two<0x1b>[2J"),
        ("rejected", "-", "N0CALL-7>APRS:>one"),
    ]
    first, _, foreign = json_lines(run(f"verify both.wav {APRS} --json").out)
    assert (first["payload"], first["covers"]) == ((HEAD + b">one").hex(), "payload")
    assert (foreign["payload"], foreign["frame"]) == (None, "N0CALL-7>APRS:>one")


@pytest.mark.parametrize(
    "kind", ["u8", "float", "32 bits", "stereo", "odd length", "raw", "raw floats", "no ending"]
)
def test_audio_as_people_save_it(run, kind):
    run(f"tag in.wav out.wav {APRS}")
    audio, place = read_wav("out.wav"), "saved.wav"
    samples = {
        "u8": np.rint(128 * audio + 128).astype(np.uint8),
        "float": audio,
        "32 bits": (audio * 2**31).astype(np.int32),
        "stereo": np.stack([as_counts(audio), as_counts(0 * audio)], axis=1),
    }.get(kind, as_counts(audio)[1:])
    wavfile.write(place, 24_000, samples)
    if kind == "raw":
        samples.tofile(place := "saved.raw")
        place += " --rate 24k"
    elif kind == "raw floats":
        audio.tofile("saved.raw")
        place = "saved.raw --rate 24k --format f32"
    elif kind == "no ending":
        place = shutil.move("saved.wav", "saved")
    printed = run(f"verify {place} {APRS}")
    assert printed.out.count("accepted") == 2
    assert ("only the first" in printed.err) == (kind == "stereo")


def test_raw_audio_becomes_a_mono_wav_and_a_list_of_payloads_serves_in_place_of_a_framing(run):
    Path("sent.txt").write_text("01\n02\n")
    run("tag in.raw out.wav --rate 24k --host afsk --tones 2200,1200 --payloads sent.txt")
    with wave.open("out.wav") as file:
        assert file.getparams()[:3] == (1, 2, 24_000)
    printed = run("verify out.wav --host afsk --payloads sent.txt").out
    assert printed.count("the payload and the sender") == 2


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("in.wav --host afsk --tones 1200", "--tones must be 2 numbers"),
        ("in.wav --host afsk --tones 1200,1300", "--tones must lie"),
        ("in.wav --host afsk --symbol-rate 9600", "--symbol-rate must be at most"),
        ("in.raw --host afsk", "--rate must be given"),
        ("in.raw --host afsk --rate 24k --format cf32", "--format must be one of s16"),
        ("in.cf32 --host afsk --rate 24k", "named as IQ samples"),
        ("in.mp3 --host afsk --rate 24k", "use .wav"),
        ("hackrf --host afsk", "takes audio"),
        ("in.wav --host afsk --offset 1k", "--offset is for IQ"),
        (f"in.wav {APRS} --payloads in.txt", "Leave out --payloads"),
        ("in.wav --host afsk --tag-on phase", "--tag-on is for --host fsk, not afsk"),
        ("in.cf32 --host ofdm --framing hdlc", "--framing is for --host fsk or afsk, not ofdm"),
        ("in.cf32 --host psk --spreading-factor 7", "--spreading-factor is for --host lora"),
        (f"in.wav {AIS}", "--host afsk"),
        (f"in.cf32 {LORA} --bandwidth 125k", "--spreading-factor must be given"),
        (f"in.cf32 {LORA} --spreading-factor 7", "--bandwidth must be given"),
        (f"in.cf32 {LORA} --spreading-factor 13 --bandwidth 125k", "--spreading-factor must be"),
    ],
)
def test_a_wrong_option_is_named(run, command, named):
    CASES["fsk"].stream(PAYLOADS[:1]).tofile("in.cf32")
    assert named in run(f"verify {command}", is_refused=True)


@needs_decoders
def test_dire_wolf_opens_the_wav_that_is_written(run):
    run(f"tag in.wav out.wav {APRS}")
    assert "2 packets decoded" in commands.run("atest", "out.wav", errors="replace").stdout


def test_a_wav_keeps_its_sample_format(run):
    wavfile.write("quiet.wav", 24_000, 1e-5 * read_wav("in.wav"))
    run(f"tag quiet.wav out.wav {APRS}")
    assert wavfile.read("out.wav")[1].dtype == np.float32
    assert run(f"verify out.wav {APRS}").out.count("accepted") == 2


def test_an_option_that_earlier_releases_ignored_only_gets_a_warning(run):
    assert "--roll-off is for --host psk" in run(f"verify in.wav {APRS} --roll-off 0.3").err


@pytest.mark.parametrize("wrong", ["--symbol-rate 300 --tones 1600,1800", "--symbol-rate 600"])
def test_tones_that_do_not_fit_the_audio_get_the_right_ones(run, wrong):
    right = "--symbol-rate 1200 --tones 1200,2200"
    assert right in run(f"tag in.wav out.wav {APRS} {wrong}", is_refused=True)
    run(f"tag in.wav out.wav {APRS}")
    assert right in run(f"verify out.wav {APRS} {wrong}").err


def test_audio_with_no_tones_or_no_frames_names_the_flags_to_check(run):
    write_wav("noise.wav", np.random.default_rng(1).normal(0, 0.1, 24_000), 24_000)
    flags = "--host, --symbol-rate, --tones and --rate"
    assert flags in run(f"tag noise.wav out.wav {APRS}", is_refused=True)
    assert flags in run(f"verify noise.wav {APRS}").err
    write_wav("flags.wav", np.pad(afsk_burst([], flags=40), 3000), 24_000)
    assert "no HDLC frame" in run(f"tag flags.wav out.wav {APRS}", is_refused=True)


@pytest.mark.parametrize("wrong", ["8 --bandwidth 125k", "9 --bandwidth 250k"])
def test_a_lora_mode_that_does_not_fit_gets_the_right_one(run, wrong):
    """The second has chirps as steep as the true ones."""
    Mode(7).stream(PAYLOADS[:2]).tofile("in.cf32")
    right = "--spreading-factor 7 --bandwidth 125000"
    assert right in run(f"tag in.cf32 out.cf32 {LORA} --spreading-factor {wrong}", is_refused=True)
    run(f"tag in.cf32 out.cf32 {LORA} {right}")
    assert run(f"verify out.cf32 {LORA} {right}").out.count("accepted") == 2
    assert right in run(f"verify out.cf32 {LORA} --spreading-factor {wrong}").err


def test_a_tag_on_the_phase_is_named_to_a_bob_who_looks_at_the_amplitude(run):
    CASES["fsk"].stream(PAYLOADS[:2]).tofile("in.cf32")
    run(f"tag in.cf32 out.cf32 {AIS} --tag-on phase --framing hdlc")
    assert run(f"verify out.cf32 {AIS} --tag-on phase --framing hdlc").out.count("accepted") == 2
    assert (
        "the tag is there with --tag-on phase" in run(f"verify out.cf32 {AIS} --framing hdlc").err
    )


def test_a_wrong_clock_is_named_on_audio_too(run, key_file, capsys):
    run(f"tag in.wav out.wav {APRS}")
    assert main(f"overlay verify out.wav {APRS} --key {key_file} --time 1000010".split()) == 0
    assert "10.0 s earlier" in capsys.readouterr().err


@needs_decoders
@pytest.mark.slow
@pytest.mark.alone
def test_the_manuals_station_beside_dire_wolf(tmp_path):
    """Its own words. `aplay` and `arecord` are the two ends of a FIFO, in place of two radios."""
    page = (ROOT / "docs" / "packet-radio.md").read_text("utf-8")
    (configuration,) = re.findall(r"^```conf\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    script = "".join(re.findall(r"^```sh\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    (tmp_path / "station.conf").write_text(configuration)
    (folder := tmp_path / "bin").mkdir()
    programs = {"aplay": "tee air > sent.raw", "arecord": "cat air"}
    for name, command in (programs | {"tagpla": f'{shlex.join(TAGPLA)} "$@"'}).items():
        (folder / name).write_text(f"#!/bin/sh\nexec {command}\n")
        (folder / name).chmod(0o755)
    os.mkfifo(tmp_path / "air")
    environment = os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "errors": "replace"}
    command, printed = ["timeout", "40", "bash", "-ec", script], ""
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, start_new_session=True, **options
    ) as station:
        try:
            for line in station.stdout:
                printed += line
                if "accepted" in line:
                    break
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(station.pid, signal.SIGKILL)
    assert re.search(r"accepted .* N0CALL +N0CALL-7>\w+:>Tagged", printed), printed
    assert "warning" not in printed and "Ready to accept" not in printed
    # While it transmits, Dire Wolf may mute its own receiver. So its decoder is run apart.
    write_wav(tmp_path / "sent.wav", np.fromfile(tmp_path / "sent.raw", "<i2") / 32768, 48_000)
    assert ">Tagged" in commands.run("atest", tmp_path / "sent.wav", errors="replace").stdout
