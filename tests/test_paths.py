"""Every path that a user gives is expanded alike: in flags, addresses, blocks and functions."""

import argparse
import importlib
import inspect
import shutil
from pathlib import Path

import pytest
import yaml
from gnuradio import tagpla
from gnuradio.tagpla import library, study
from gnuradio.tagpla.cli import main
from gnuradio.tagpla.cli.catalogue import SUMMARIES
from gnuradio.tagpla.files import expand_path
from gnuradio.tagpla.keys.key_file import load_key, save_key
from gnuradio.tagpla.keys.state import state_path
from gnuradio.tagpla.recordings import RecordingWriter, open_recording, written_paths

from support.paths import ROOT

needs_gnu_radio = pytest.mark.gnuradio
#: The arguments that take free text which is no path, or is an address. Addresses are tried below.
OTHER_TEXT = {"--antenna", "--format", "--radio", "--scheduler", "--sweep", "IN", "OUT"}
#: The same for the parameters of blocks.
OTHER_STRINGS = {"antenna", "attack", "label", "length_tag", "profile", "radio", "sender"}
BLOCKS = {
    path.name.removeprefix("tagpla_").removesuffix(".block.yml"): {
        parameter["id"]: parameter.get("dtype")
        for parameter in yaml.safe_load(path.read_text("utf-8"))["parameters"]
    }
    for path in sorted((ROOT / "grc").glob("*.block.yml"))
}


@pytest.fixture
def home(tmp_path, monkeypatch, key):
    """It holds the key `k`. Nothing may appear in the current folder, which is another."""
    for folder in "home", "here":
        (tmp_path / folder).mkdir()
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "here")
    save_key(key, tmp_path / "home/k")
    yield tmp_path / "home"
    assert not list((tmp_path / "here").iterdir())


@pytest.mark.parametrize("text", ["", "-", "./-", ":memory:", "$HOME/a", "a/~", "~no one/a", "a~"])
def test_nothing_but_a_home_folder_is_expanded(home, text):
    assert expand_path(text) == text


def test_a_folder_that_is_really_called_tilde_stays_where_it_is(home):
    assert expand_path("~/a") == expand_path(Path("~/a")) == str(home / "a")
    assert expand_path(Path(expand_path("./~/a"))) == str(Path.cwd() / "~/a")


def test_counters_are_looked_for_where_they_always_were(home, monkeypatch):
    assert state_path("~/s", b"\1", "bob") == home.resolve() / "s"
    for literal in "./~/s", "$HOME/s", "./:memory:":
        assert state_path(expand_path(literal), b"\1", "bob") == Path.cwd() / literal
    monkeypatch.setenv("XDG_STATE_HOME", "~/state")
    assert state_path(None, b"\1", "bob") == Path("~/state/tagpla/01.bob.state")


def arguments_of(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for inner in action.choices.values():
                yield from arguments_of(inner)
        elif action.nargs != 0 and not action.choices:
            yield action


@needs_gnu_radio
@pytest.mark.parametrize("command", SUMMARIES)
def test_every_argument_is_expanded_or_known_to_be_no_path(command):
    parser = argparse.ArgumentParser()
    module = importlib.import_module(f"gnuradio.tagpla.cli.{command.replace('-', '_')}")
    module.add_arguments(parser)
    unexpanded = {
        (action.option_strings or [action.metavar or action.dest])[0]
        for action in arguments_of(parser)
        if action.type in (None, str, Path)
    }
    assert unexpanded <= OTHER_TEXT


@needs_gnu_radio
def test_the_commands_read_and_write_in_the_home_folder(home):
    (home / "sent").write_bytes(b"hello")
    for command in (
        "keygen ~/new",
        "ring add ~/ring Alice ~/new",
        "alice --scheme=sca --key=~/new --state=~/s --payload=~/sent --radio=file:~/a.sigmf",
        "bob --scheme=sca --key=~/ring --radio=file:~/a.sigmf --output=~/got --record=~/b.wav",
        "eve ~/b.wav --attack=replay --radio=file:~/c.cf32",
        "ring revoke ~/ring Alice",
    ):
        assert main(command.split()) == 0, command
    assert (home / "got").read_bytes() == b"hello" and "revoked" in (home / "ring").read_text()
    assert (home / "s").exists() and (home / "c.cf32").stat().st_size


@needs_gnu_radio
@pytest.mark.parametrize("flags", ["--key=~/k --output={}/k", "--key={}/k --output=~/k"])
def test_a_key_is_not_overwritten_under_its_other_spelling(home, capsys, flags):
    (home / "a.cf32").write_bytes(bytes(800))
    words = [word.format(home) for word in flags.split()]
    assert main(["bob", "--scheme=sca", f"--radio=file:{home}/a.cf32", *words]) == 2
    assert "would overwrite" in capsys.readouterr().err and load_key(home / "k")


@needs_gnu_radio
def test_addresses(home, monkeypatch):
    from gnuradio.tagpla.cli.overlay.radios import path_in
    from gnuradio.tagpla.radio.address_fields import parse_fields
    from gnuradio.tagpla.radio.zmq_address import parse_zmq_address

    tagpla.transceiver("file:~/a.cf32", end="alice").close()
    assert (home / "a.cf32").exists()
    assert path_in("~/a.cf32") == path_in("file:~/a.cf32") == home / "a.cf32"
    assert path_in("~/new.cf32") == home / "new.cf32"
    assert parse_fields(["fpga=~/a.bin", "name=~"]) == {"fpga": str(home / "a.bin"), "name": "~"}
    # A socket's path must be short. This one is only parsed.
    monkeypatch.setenv("HOME", "/home/a")
    address = parse_zmq_address("ipc://~/s,snr_db=9", 2e6)
    assert (address.to_bob, address.to_alice) == ("ipc:///home/a/s", "ipc:///home/a/s.back")


@needs_gnu_radio
@pytest.mark.parametrize("name", BLOCKS)
def test_every_path_of_every_block(home, name):
    kinds = BLOCKS[name]
    assert {each for each, kind in kinds.items() if kind == "string"} <= OTHER_STRINGS
    paths = [each for each, kind in kinds.items() if str(kind).startswith(("file_", "dir_"))]
    for path in paths:
        # A block shows where it looked by naming the folder that it found in the place of a file.
        (home / path).mkdir()
        block = getattr(tagpla, name)
        wanted = inspect.signature(block).parameters
        usual = {"key": "~/k", "state": ":memory:", "host": "psk", "symbol_rate_hz": 250e3}
        given = {each: value for each, value in usual.items() if each in wanted}
        if name == "tag_scope":
            given |= {"profile": "paper", "snr_db": 10}
        with pytest.raises(ValueError) as caught:
            made = block(**given | {path: f"~/{path}"})
            if name == "settings":
                tagpla.ssc_folder(None, settings=made)
        assert str(home / path) in str(caught.value)


def test_functions(home, key):
    save_key(key, "~/copy")
    assert library.embed("~/copy", [[1] * 128], counters=[1]).shape == (1, 128)
    RecordingWriter("~/a.sigmf-meta", 1e6).close()
    shutil.copy(ROOT / "tests/fixtures/head_v1.cs8", home / "a.sigmf-data")
    pair = home / "a.sigmf-data", home / "a.sigmf-meta"
    assert open_recording("~/a").paths == written_paths("~/a.sigmf-meta") == pair
    study.compare(["sca"], [5], "~/figures/a", trials=100, workers=1)
    assert (home / "figures/a.csv").exists()
