"""`tagpla overlay`."""

import contextlib
import json
import re
import shutil

import numpy as np
import pytest
from gnuradio.tagpla.cli import main
from gnuradio.tagpla.errors import InputError
from gnuradio.tagpla.overlay.payload_file import parse_line, read_payloads
from gnuradio.tagpla.recordings import RecordingWriter, open_recording
from gnuradio.tagpla.recordings.timestamps import parse_time
from scipy import signal

from support import commands
from support.commands import json_lines
from support.in_process import refusal_of
from support.modems import GAP, MODEMS, random_payloads
from support.paths import FIXTURES, RECORDINGS

PAYLOADS = random_payloads(4)
OFDM, FSK = "--host ofdm", "--host fsk --symbol-rate 250e3"
METER = RECORDINGS.parent / "hosts" / "wmbus_868.625M_2400k.cu8"


@pytest.fixture
def run(key_file, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent.txt").write_text("".join(f"{payload.hex()}\n" for payload in PAYLOADS))
    for name, modem in MODEMS.items():
        (modem.stream(PAYLOADS) / 8).tofile(f"{name}.cf32")

    def run_command(command, is_refused=False):
        rate = "" if "cu8" in command else "--rate 1e6"
        command = f"overlay {command} --key {key_file} {rate}"
        if is_refused:
            return refusal_of(capsys, command)
        assert main(command.split()) == 0
        return capsys.readouterr()

    return run_command


@pytest.mark.parametrize("name", MODEMS)
def test_a_sigmf_output_keeps_its_time(run, name, tmp_path):
    host = f"--host {name} --symbol-rate 250e3"
    run(f"tag {name}.cf32 out.sigmf-data {host} --payloads sent.txt --time 2001-02-03T04:05:06.5Z")
    assert open_recording("out.sigmf-data").time_s == 981173106.5
    assert (tmp_path / "out.sigmf-data").stat().st_size == (
        tmp_path / f"{name}.cf32"
    ).stat().st_size
    (tmp_path / "some.txt").write_text(f"{PAYLOADS[1].hex()}\n{PAYLOADS[3].hex()}")
    lines = json_lines(run(f"verify out.sigmf-meta {host} --payloads some.txt --json").out)
    assert [line["verdict"] for line in lines] == ["corrupt", "accepted"] * 2
    assert (lines[1]["payload"], lines[1]["covers"]) == (PAYLOADS[1].hex(), "payload")
    assert lines[0]["counter"] == 981173106501 and lines[0]["sample"] == pytest.approx(600, abs=25)
    assert run(f"verify out.sigmf-meta {host}").out.count("the sender") == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (f"{OFDM} --time 1003600", "3600.0 s earlier"),
        (f"{OFDM} --time 999990", "10.0 s later"),
        (f"{OFDM} --fft-length 128", "no cyclic prefix of 16 samples before every 128"),
        (f"{OFDM} --prefix-length 8", "no cyclic prefix of 8"),
        (FSK, "envelope is not constant"),
        (f"{OFDM} --time 1e6 --payloads sent.txt", "made for other payloads, or for none"),
    ],
)
def test_each_cause_is_named(run, options, cause):
    run(f"tag ofdm.cf32 out.cf32 {OFDM} --time 1e6")
    result = run(f"verify out.cf32 {options}")
    assert cause in result.err and "accepted" not in result.out


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"fsk.cf32 out.cf32 {OFDM}", "no cyclic prefix"),
        ("fsk.cf32 out.cf32 --host fsk --symbol-rate 100e3", "looks like 2.5e+05 Hz"),
        ("psk.cf32 out.cf32 --host psk --symbol-rate 200e3", "looks like 2.5e+05 Hz"),
        ("fsk.cf32 out.cf32 --host fsk", "--symbol-rate must be given"),
        (f"ofdm.cf32 ofdm.cf32 {OFDM}", "would overwrite"),
        (f"ofdm.cf32 out.cf32 {OFDM} --payloads out.cf32", "would overwrite"),
        (f"ofdm.cf32 out.cf32 {OFDM} --payloads one.txt", "4 bursts, and --payloads 1"),
        (f"ofdm.cf32 out.cf32 {OFDM} --time yesterday", "Unix seconds"),
        (f"ofdm.cf32 out.cf32 {OFDM} --time 1.8e12", "--time must"),
    ],
)
def test_a_mistake_leaves_the_output_alone(run, tmp_path, command, cause):
    for name in "out.cf32", "one.txt":
        (tmp_path / name).write_text("00")
    assert cause in run(f"tag {command}", is_refused=True)
    assert (tmp_path / "out.cf32").read_text() == "00"


def test_short_bursts_are_named_and_pass_through(run, capsys, key_file):
    short, long = (MODEMS["ofdm"].stream([payload]) for payload in (b"x", PAYLOADS[0]))
    np.concatenate([short, long]).tofile("in.cf32")
    assert "too short" in run(f"tag in.cf32 out.cf32 {OFDM} --time 1e6").err
    assert np.array_equal(np.fromfile("out.cf32", np.complex64)[: len(short)], short)
    lines = json_lines(run(f"verify out.cf32 {OFDM} --time 1e6 --json").out)
    assert [line["verdict"] for line in lines] == ["untagged", "accepted"]
    assert "too short" in lines[0]["reason"]


def test_a_payload_file_as_people_save_it(tmp_path):
    path = tmp_path / "payloads.txt"
    path.write_text('# mine\r\n\r\nDE:AD be ef\r\n"0x01, 0x02";\r\n', "utf-16", newline="")
    assert read_payloads(path) == [(b"\xde\xad\xbe\xef", None), (b"\1\2", None)]
    path.write_text("00\n1.2E+5\n")
    with pytest.raises(ValueError, match="line 2"):
        read_payloads(path)


@pytest.mark.parametrize(
    "text",
    [
        "2001-02-03T04:05:06Z",
        "20010203t040506z",
        "2001-02-03 05:35:06,0+01:30",
        "2001-02-02T23:05:06-05",
    ],
)
def test_times(text):
    assert parse_time(text) == 981173106 and parse_time(text.replace("02", "13", 1)) is None


@pytest.mark.parametrize("name", MODEMS)
def test_recordings_of_version_1_still_verify(run, key_file, name, tmp_path):
    with open(key_file, "w") as file:  # noqa: PTH123
        file.write(f"tagpla-key-v1 {bytes(range(32)).hex()}")
    (tmp_path / "one.txt").write_text(PAYLOADS[0].hex())
    path, host = FIXTURES / f"overlay_v1_{name}.cs16", f"--host {name} --symbol-rate 250e3"
    assert "1 accepted" in run(f"verify {path} {host} --time 1e6 --payloads one.txt").err


@pytest.mark.skipif(
    not (METER.exists() and shutil.which("rtl_433")), reason="needs rtl_433 and data"
)
def test_rtl_433_reads_a_real_meter_as_before(run, tmp_path):
    def message(path):
        fields = json.loads(commands.run("rtl_433", "-r", path, "-F", "json").stdout or "{}")
        return fields.get("data")

    data, output = message(METER), "tagged_868.625M_2400k.cu8"
    (tmp_path / "data.txt").write_text(data)
    options = "--host fsk --symbol-rate 100e3 --payloads data.txt --time"
    for time_s in range(1000, 1010):
        run(f"tag {METER} {output} {options} {time_s}")
        assert message(output) == data
        (line,) = json_lines(run(f"verify {output} {options} {time_s + 1} --json").out)
        assert line["payload"] == data and line["p_value"] < 1e-12


def verdicts(run, command):
    return [line["verdict"] for line in json_lines(run(f"verify {command} {OFDM} --json").out)]


def two_captures(first, second):
    """Ten seconds apart, at 915 MHz. No silence parts their bursts."""
    with contextlib.closing(RecordingWriter("two.sigmf-data", 1e6, 915e6, time_s=1e6)) as writer:
        writer.write(np.concatenate([first, second]))
        writer.begin_capture(len(first), 1e6 + 10)


def test_each_capture_is_verified_at_its_own_time(run):
    parts = []
    for time_s in 1e6, 1e6 + 10:
        run(f"tag ofdm.cf32 part.cf32 {OFDM} --time {time_s}")
        parts.append(np.fromfile("part.cf32", np.complex64))
    # The first capture ends in the middle of a burst.
    two_captures(parts[0][:-1100], parts[1][GAP - 5 :])
    found = verdicts(run, "two.sigmf-meta")
    assert len(found) == 8 and found[:3] + found[4:] == ["accepted"] * 7


@pytest.mark.parametrize(
    ("output", "options", "apart_s"),
    [("out.sigmf", "--time 5e5", [10]), ("out.sigmf", "", [0.002]), ("out.cf32", "--time 5e5", [])],
)
def test_tag_keeps_captures_apart(run, output, options, apart_s):
    samples = np.fromfile("ofdm.cf32", np.complex64)
    two_captures(samples, samples)
    run(f"tag two.sigmf-meta {output} {OFDM} {options}")
    assert verdicts(run, f"{output} {options} --tolerance 0.001") == ["accepted"] * 8
    expected = [(len(samples), pytest.approx(each, abs=0.01)) for each in apart_s]
    assert list(open_recording(output).breaks) == expected


def test_two_runs_share_a_nonce_only_if_told_to(run):
    samples = np.fromfile("ofdm.cf32", np.complex64)
    two_captures(samples, samples)
    for options, second in ("", "accepted"), ("--time 1e6", "replayed"):
        said = [run(f"tag two.sigmf-meta {n}.sigmf {OFDM} {options}").err for n in "ab"]
        assert verdicts(run, "a.sigmf --state bob.state") == ["accepted"] * 8
        assert verdicts(run, "b.sigmf --state bob.state") == [second] * 8
        assert ["tagged before" in each for each in said] == [False, second == "replayed"]


@pytest.mark.parametrize("lines", ["01\n02", "01\nff\n02"])
def test_a_click_may_have_a_line_or_none(run, tmp_path, lines):
    click, packet = (MODEMS["ofdm"].stream([payload]) for payload in (b"x", PAYLOADS[0]))
    np.concatenate([packet, click, packet]).tofile("in.cf32")
    (tmp_path / "lines.txt").write_text(lines)
    assert "2 of 3" in run(f"tag in.cf32 out.cf32 {OFDM} --time 1e6 --payloads lines.txt").err
    (tmp_path / "lines.txt").write_text("01\n02")
    found = verdicts(run, "out.cf32 --time 1e6 --payloads lines.txt")
    assert found == ["accepted", "untagged", "accepted"]


def test_a_wrong_count_says_where_the_bursts_are(run, tmp_path):
    (tmp_path / "one.txt").write_text("00")
    said = run(f"tag ofdm.cf32 out.cf32 {OFDM} --payloads one.txt", is_refused=True)
    length = len(MODEMS["ofdm"].bursts(PAYLOADS[:1])[0])
    starts = [int(start) for start in re.findall(r"(\d+) to \d+", said)]
    assert starts == pytest.approx(GAP + (GAP + length) * np.arange(4), abs=30)


@pytest.mark.parametrize(
    ("source", "output", "form", "sample_bytes"),
    [
        ("ofdm.cf32", "out.bin", "cs16", 4),
        ("ofdm.iq", "out.bin", "cf32", 8),
        ("ofdm.iq", "out.cs16", "cf32", 4),
    ],
)
def test_format_serves_whichever_name_says_none(run, tmp_path, source, output, form, sample_bytes):
    shutil.copy("ofdm.cf32", "ofdm.iq")
    assert "4 of 4" in run(f"tag {source} {output} {OFDM} --format {form}").err
    samples = (tmp_path / "ofdm.cf32").stat().st_size // 8
    assert (tmp_path / output).stat().st_size == samples * sample_bytes


def test_freq_places_the_channel_where_the_centre_is_known(run):
    """A louder neighbour sends at the same times, so only the right channel holds the bursts."""
    own, other = (
        signal.resample_poly(MODEMS["fsk"].stream(payloads), 8, 1)
        for payloads in (PAYLOADS, PAYLOADS[::-1])
    )
    turns = np.exp(2j * np.pi * 0.3 * np.arange(len(own)))
    (0.1 * own * turns).astype(np.complex64).tofile("in_433MHz.cf32")
    options = "--host fsk --symbol-rate 31250 --time 1e6"
    run(f"tag in_433MHz.cf32 out.cf32 {options} --freq 433.3M")
    heard = np.fromfile("out.cf32", np.complex64) + 0.3 * other / turns
    heard.astype(np.complex64).tofile("air_433MHz.cf32")
    assert "4 accepted" in run(f"verify air_433MHz.cf32 {options} --freq 433.3M").err
    assert "4 rejected" in run(f"verify air_433MHz.cf32 {options} --freq 432.7M").err
    for command, cause in ("air_433MHz.cf32", "from 432.5 to 433.5"), ("out.cf32", "Give --offset"):
        assert cause in run(f"verify {command} {options} --freq 434M", is_refused=True)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("0a0b from pump", "pump"),
        ("0A 0B\tFROM  Zoë from  next door # a comment", "Zoë from next door"),
        ('"0a0b from the ""old"" one, west";;', 'the "old" one, west'),
        ("0a0b from beef", "beef"),
    ],
)
def test_a_line_may_claim_its_sender(line, name):
    assert parse_line(line) == (b"\n\v", name)


@pytest.mark.parametrize("line", ["from pump", "0a from", "0a pump", "0a from \x1b[2J", "0afrom x"])
def test_lines_that_are_no_payloads(line):
    with pytest.raises(InputError) as caught:
        parse_line(line)
    assert str(caught.value).isprintable()
