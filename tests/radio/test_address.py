import contextlib
import random
import subprocess
import sys
import types

import pytest
import SoapySDR
from gnuradio.tagpla.errors import InputError
from gnuradio.tagpla.radio import uhd
from gnuradio.tagpla.radio.address import open_radio
from gnuradio.tagpla.radio.interface import RadioOptions
from gnuradio.tagpla.radio.zmq_address import Channel, parse_zmq_address

USB_BUFFERS = "num_recv_frames=512,num_send_frames=256"


@pytest.mark.parametrize(
    ("text", "to_bob", "to_alice"),
    [
        ("", "tcp://127.0.0.1:5555", "tcp://127.0.0.1:5556"),
        ("snr_db=3", "tcp://127.0.0.1:5555", "tcp://127.0.0.1:5556"),
        (",snr_db=3", "tcp://127.0.0.1:5555", "tcp://127.0.0.1:5556"),
        ("6000,dc=1", "tcp://127.0.0.1:6000", "tcp://127.0.0.1:6001"),
        ("tcp://127.0.0.1:7", "tcp://127.0.0.1:7", "tcp://127.0.0.1:8"),
        ("alice.example:80", "tcp://alice.example:80", "tcp://alice.example:81"),
        ("*:80", "tcp://*:80", "tcp://*:81"),
        ("[::1]:80", "tcp://[::1]:80", "tcp://[::1]:81"),
        ("ipc:///tmp/a=b,ppm=1", "ipc:///tmp/a=b", "ipc:///tmp/a=b.back"),
    ],
)
def test_zmq_endpoints(text, to_bob, to_alice):
    address = parse_zmq_address(text, 2e6)
    assert (address.to_bob, address.to_alice) == (to_bob, to_alice)


def test_zmq_channel_options():
    channel = parse_zmq_address("snr_db=0, cfo_hz=-5e4,ppm=40,dc=.5,seed=7,", 2e6).channel
    assert channel == Channel(snr_db=0, cfo_hz=-50_000, ppm=40, dc=0.5, seed=7)
    assert not parse_zmq_address("snr_db=0", 2e6).channel.is_clean
    assert parse_zmq_address("seed=1", 2e6).channel.is_clean


def test_any_zmq_text_is_read_or_refused_in_one_line():
    pieces = ["tcp://", "ipc://", ":", ",", "=", "5555", "-", "nan", "seed", "dc", "\n", "\0", "é"]
    pieces += ["\udcff", "[", "]", " ", "9" * 5000, "٣", "1e999"]
    draw = random.Random(1)
    for _ in range(5000):
        try:
            parse_zmq_address("".join(draw.choices(pieces, k=draw.randrange(6))), 2e6)
        except InputError as error:
            assert str(error).isprintable()


@pytest.mark.parametrize(
    ("address", "line"),
    [
        ("", "must be file:PATH, zmq:, uhd:ARGS, soapy:ARGS or hackrf"),
        ("rtl:0", "must be file:PATH"),
        ("capture.cf32", "put file: before its path"),
        ("file:", "needs a path"),
        ("file:capture.cf32", "a recording cannot answer"),
        ("zmq:65535", "port in --radio must be .* 1 to 65534"),
        ("zmq:udp://127.0.0.1:5", "takes PORT, HOST:PORT"),
        ("zmq:ipc://", "needs a path"),
        ("zmq:snr=3", "no option 'snr'. It takes snr_db"),
        ("zmq:snr_db=loud", "snr_db= in --radio must be a number"),
        ("zmq:snr_db=nan", "snr_db= in --radio must be a number"),
        ("zmq:cfo_hz=1.1e6", "cfo_hz= in --radio must be a number"),
        ("zmq:seed=1.5", "whole number"),
        ("zmq:dc=1,dc=2", "'dc' twice"),
        ("zmq:=2", "needs name=value"),
        ("soapy:", "needs a driver's name"),
        ("soapy:driver=virtual,turnaround=-1", "turnaround= in --radio must be a number"),
        ("soapy:driver=virtual", "Give --freq"),
        ("uhd:type=soapy,driver=virtual", "Give --freq"),
    ],
)
def test_bad_addresses(address, line):
    with pytest.raises(InputError, match=line):
        open_radio(address, RadioOptions(), "bob", True, True)


@pytest.mark.parametrize("rate_hz", [0, -1, float("nan"), float("inf")])
def test_bad_rates(rate_hz):
    with pytest.raises(InputError, match="--rate"):
        open_radio("zmq:", RadioOptions(rate_hz=rate_hz), "bob", True, False)


def test_flags_that_zmq_cannot_use_draw_a_warning(tmp_path_factory, caplog):
    address = f"ZMQ:ipc://{tmp_path_factory.mktemp('zmq')}/link"
    options = RadioOptions(rate_hz=1e6, freq_hz=915e6, gain_db=0)
    with contextlib.closing(open_radio(address, options, "bob", True, False)) as radio:
        assert (radio.rate_hz, radio.freq_hz, radio.turnaround_s) == (1e6, 915e6, 0)
    assert caplog.messages == ["--gain has no effect on the radio zmq:"]


def test_a_file_gets_its_whole_path(monkeypatch):
    stand_in = types.SimpleNamespace(FileRadio=lambda *arguments: arguments)
    monkeypatch.setitem(sys.modules, "gnuradio.tagpla.radio.file", stand_in)
    options = RadioOptions()
    opened = open_radio("file:a:b,c=d.cs8", options, "alice", False, True)
    assert opened == ("a:b,c=d.cs8", options, True)


@pytest.fixture
def opened(monkeypatch):
    """Replaces both drivers with one that records its arguments and finds nothing."""
    calls = []

    def find_nothing(arguments, *_):
        calls.append(arguments)
        raise RuntimeError("no such\n  device")

    driver = types.SimpleNamespace(stream_args=dict, usrp_source=find_nothing)
    monkeypatch.setattr(SoapySDR, "Device", find_nothing)
    monkeypatch.setattr(uhd, "_load_driver", lambda: driver)
    return calls


@pytest.mark.parametrize(
    ("address", "arguments"),
    [
        ("hackrf", "driver=hackrf"),
        ("HackRF:serial=0a1B, turnaround=0.1", "driver=hackrf,serial=0a1B"),
        ("soapy:driver=lime,index=1", "driver=lime,index=1"),
        ("uhd:", USB_BUFFERS),
        ("uhd:turnaround=0.4,type=b200,skip_dram", f"{USB_BUFFERS},type=b200,skip_dram"),
        ("uhd:num_recv_frames=8", "num_recv_frames=8,num_send_frames=256"),
        ("uhd:addr=127.0.0.1", "addr=127.0.0.1"),
    ],
)
def test_a_driver_gets_its_arguments_only_once_there_is_a_frequency(opened, address, arguments):
    with pytest.raises(InputError, match="Give --freq"):
        open_radio(address, RadioOptions(), "bob", True, False)
    assert opened == []
    with pytest.raises(InputError, match=r"^cannot open the .*: no such device$"):
        open_radio(address, RadioOptions(freq_hz=915e6), "bob", True, False)
    assert opened == [arguments]


def test_no_driver_is_imported_until_it_is_named():
    check = """
import sys, gnuradio.tagpla.radio.address
sys.exit(bool({"zmq", "SoapySDR", "gnuradio.uhd"} & set(sys.modules)))
"""
    subprocess.run([sys.executable, "-c", check], check=True)
