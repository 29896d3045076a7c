import pickle
from pathlib import Path

import pytest
from gnuradio.tagpla.core.keys import Key, secret_of
from gnuradio.tagpla.keys.key_file import load_key, save_key, throwaway_key

from support.paths import FIXTURES

SECRET = bytes(range(32))
LINE = f"tagpla-key-v1 {SECRET.hex()}"


def test_version_1_opens():
    assert secret_of(load_key(FIXTURES / "key_v1.key")) == SECRET


def test_a_key_is_written_for_its_owner_and_never_replaced(key_file):
    assert Path(key_file).read_text() == LINE + "\n"
    assert Path(key_file).stat().st_mode & 0o777 == 0o600
    with pytest.raises(ValueError, match="never overwritten"):
        save_key(Key.generate(), key_file)
    assert secret_of(load_key(key_file)) == SECRET


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    "text",
    [
        LINE,
        f"{LINE}\r\n",
        f"\n \t{LINE.upper()} \r\r",
        f"# clé\n{LINE} # roof\n",
        LINE.replace(" ", "\n"),
    ],
)
def test_a_key_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    path = tmp_path / "k"
    path.write_bytes(text.encode(encoding))
    assert secret_of(load_key(path)) == SECRET


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a key file"),
        (SECRET.hex(), "not a key file"),
        (LINE[:-1], "damaged"),
        (f"{LINE}\n{LINE}", "damaged"),
        (LINE.replace("v1", "v2"), "newer tagpla"),
        ("x" * 100_000, "too large"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_named_but_not_quoted(tmp_path, text, cause):
    path = tmp_path / "k"
    path.write_text(text)
    with pytest.raises(ValueError, match=cause) as raised:
        load_key(path)
    assert SECRET.hex()[:16] not in str(raised.value)


@pytest.mark.parametrize("given", [SECRET, SECRET.hex(), LINE, "", None])
def test_a_key_in_place_of_a_path_is_refused_unquoted(given):
    with pytest.raises(ValueError, match="path of a key file") as raised:
        load_key(given)
    assert "0102" not in str(raised.value).replace("\\x", "")


def test_a_key_does_not_show_or_travel(key):
    assert f"{key!r} {key}" == "Key(<secret>) Key(<secret>)"
    with pytest.raises(TypeError):
        pickle.dumps(key)


def test_a_readable_key_file_draws_a_warning(key_file, caplog):
    load_key(key_file)
    assert not caplog.text
    Path(key_file).chmod(0o644)
    load_key(key_file)
    assert "chmod 600" in caplog.text


def test_throwaway_keys_go_by_name():
    assert throwaway_key() == throwaway_key("alice")
    assert secret_of(load_key(throwaway_key())) != secret_of(load_key(throwaway_key("eve")))
