"""`tagpla overlay`."""

import json
import shutil

import numpy as np
import pytest
from gnuradio.tagpla.cli import main
from gnuradio.tagpla.overlay.payload_file import read_payloads
from gnuradio.tagpla.recordings import open_recording
from gnuradio.tagpla.recordings.timestamps import parse_time

from support import commands
from support.commands import json_lines
from support.in_process import refusal_of
from support.modems import MODEMS, random_payloads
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
