import os

import pytest
from gnuradio.tagpla.core.keys import Key, fingerprint, secret_of
from gnuradio.tagpla.keys.key_file import load_key
from gnuradio.tagpla.keys.ring import KeyRing, Member
from gnuradio.tagpla.keys.ring_editing import add_key, revoke

from support.commands import tagpla
from support.paths import FIXTURES

TEXT = (FIXTURES / "ring_v1.ring").read_text("utf-8")
SECRET = bytes(range(32)).hex()


@pytest.fixture
def path(tmp_path):
    (tmp_path / "ring").write_text(TEXT, "utf-8")
    (tmp_path / "ring").chmod(0o600)
    return tmp_path / "ring"


def contents(ring):
    return [(m.name, m.fingerprint.hex(), m.key and secret_of(m.key).hex()) for m in ring.members()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_version_1_reads_the_same_however_it_was_saved(path, encoding):
    shouted = TEXT.replace(SECRET, SECRET.upper()).replace("key", "KEY").replace("tagpla", "TagPLA")
    path.write_text(shouted.replace(" ", " \t ").replace("\n", " \n\n"), encoding, newline="\r\n")
    assert contents(KeyRing.of(path)) == [
        ("Zoë's pump 7", "5c92b8985e6e19d7", SECRET),
        ("gate", "0123456789abcdef", None),
    ]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (SECRET, SECRET[1:], "line 3: a line must be"),
        ("Zoë's pump 7", "", "line 3: a name must be"),
        ("Zoë", "\x1b[2J", "printable"),
        ("Zoë", "\u202e", "printable"),
        ("Zoë", "x" * 64, "1 to 64"),
        ("0123456789abcdef", "5c92b898ffffffff", "line 4: an earlier line"),
        ("v1", "v2", "newer tagpla"),
    ],
)
def test_a_bad_line_is_numbered_but_not_quoted(path, old, new, complaint):
    path.write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=complaint) as raised:
        KeyRing.of(path)
    assert SECRET[8:24] not in str(raised.value)


def test_a_name_in_a_code_page_is_not_guessed(path):
    path.write_text(TEXT, "cp1252")
    with pytest.raises(ValueError, match="not in UTF-8"):
        KeyRing.of(path)


def test_a_ring_is_not_for_alice(path):
    with pytest.raises(ValueError, match="only Bob"):
        load_key(path)


def test_editing_keeps_comments_and_erases_a_revoked_secret(path, wrong_key):
    add_key(path, wrong_key, "zoë's PUMP 7")
    assert len(revoke(path, "5C92B8985E6E19D7")) == 1
    assert [key is None for *_, key in contents(KeyRing.of(path))] == [True, True, False]
    assert [m.fingerprint for m in revoke(path, "ZOË'S pump 7")] == [fingerprint(wrong_key)]
    text = path.read_text("utf-8")
    assert SECRET not in text and "# The north field" in text and "# since May" in text
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_revoked_key_cannot_come_back(path, key):
    revoke(path, "Zoë's pump 7")
    with pytest.raises(ValueError, match="has revoked"):
        add_key(path, key, "another name")


def test_a_ring_follows_its_file_and_fails_closed(path, caplog):
    ring = KeyRing.of(path)
    added = add_key(path, Key.generate(), "new")
    ring.refresh()
    assert ring.find(added.key_id).name == "new"
    for spoil in (lambda: path.write_text(TEXT[:-20], "utf-8"), path.unlink):
        spoil()
        ring.refresh()
        assert ring.members() == []
        path.write_text(TEXT, "utf-8")
        ring.refresh()
        assert len(ring.members()) == 2
    assert caplog.text.count("rejecting every frame") == 2


@pytest.mark.parametrize("other", ["cafe\u0301", "CAFÉ", "CAFE\u0301", "ｃａｆé"])
def test_every_spelling_of_a_name_is_one_sender(tmp_path, key, wrong_key, other):
    add_key(tmp_path / "ring", key, "café")
    with (tmp_path / "ring").open("a", encoding="utf-8") as file:
        file.write(Member(other, bytes(8), wrong_key).line())
    assert len(revoke(tmp_path / "ring", other)) == 2


def test_editing_keeps_neighbours_and_comments_in_any_code_page(tmp_path, key):
    (tmp_path / "ring").write_bytes(text := b"tagpla-ring-v1 # caf\xe9\n")
    (tmp_path / "ring.new").write_text("mine")
    add_key(tmp_path / "ring", key, "Ann")
    assert (tmp_path / "ring").read_bytes().startswith(text)
    assert (tmp_path / "ring.new").read_text() == "mine"


def test_names_survive_a_terminal_that_knows_only_ascii(tmp_path, key_file):
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    options = {"env": os.environ | plain, "cwd": tmp_path}
    tagpla("ring", "add", "ring", "café", key_file, **options)
    assert "caf\\xe9" in tagpla("ring", "list", "ring", **options).stdout
    assert [member.name for member in KeyRing.of(tmp_path / "ring").members()] == ["café"]
