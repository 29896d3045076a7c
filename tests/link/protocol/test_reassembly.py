import os

import pytest
from gnuradio.tagpla.link.frame.header import Flag, Header, Kind
from gnuradio.tagpla.link.protocol.pieces import pieces_of
from gnuradio.tagpla.link.protocol.reassembly import OrderedStream, Reassembly
from gnuradio.tagpla.verdicts.verdict import Verdict

FLAGS = {"F": Flag.FIRST, "L": Flag.LAST, "M": Flag.MORE, "C": Flag.CONTINUED, "O": Flag.OPENS}
START, END = "the start of the data is missing", "the end of the data is missing"
OLDER = "what follows was sent before data that has already come"


@pytest.mark.parametrize(("size", "sizes"), [(0, [0]), (1500, [1500]), (3001, [1500, 1500, 1])])
def test_a_file_is_cut_up(tmp_path, size, sizes):
    (tmp_path / "data").write_bytes(bytes(size))
    with (tmp_path / "data").open("rb") as file:
        pieces = list(pieces_of(file.fileno()))
    expected = [(n, i == 0, i == len(sizes) - 1) for i, n in enumerate(sizes)]
    assert [(len(p.payload), p.first, p.last) for p in pieces] == expected


def test_a_pipe_is_not_waited_on_for_more():
    reader, writer = os.pipe()
    pieces = pieces_of(reader)
    os.write(writer, b"now")
    assert next(pieces) == (b"now", True, False)
    os.close(writer)
    assert list(pieces) == [(b"", False, True)]
    os.close(reader)


def deliveries(frames, version=2, kind=Kind.SCA):
    """A word is a sequence number, flags, `!` if it is late, and perhaps `@` and a counter."""
    reassembly = Reassembly()
    for place, word in enumerate(frames.split()):
        word, _, counter = word.partition("@")
        number, flags = int(word.rstrip("FLMCO!")), sum(FLAGS.get(letter, 0) for letter in word)
        header = Header(kind, Flag(flags), 0, int(counter or place), number, 0, 64, 1, 0, version)
        yield reassembly.add(header, b"%d," % number, "!" in word)


@pytest.mark.parametrize(
    ("version", "frames", "gaps"),
    [
        (2, "4294967295OF 0 1L 2FL 9OFL", []),
        (2, "1OF 3 7L", ["1 frame is missing", "3 frames are missing"]),
        (2, "1OFL 3FL", ["1 frame is missing"]),
        (2, "2 3L", [START]),
        (2, "2FL", [START]),
        (2, "1OFL 99999999FL", [START]),
        (2, "1OFL 2", [START]),
        (2, "1OF 80OF 81L", [END]),
        (2, "1OF 2F", [END]),
        (2, "1OF 99999999L", ["frames are missing"]),
        (2, "1OFL 2M 4CFL 5FL", ["3 frames are missing"]),
        (2, "1OM 2CFL 3M 4CFL", []),
        (2, "1OFL@9 7OFL@9", [OLDER]),
        (1, "2FL 99999999FL", []),
        (1, "2FL 4FL", ["1 frame is missing"]),
        (1, "2FL!", [OLDER]),
        (1, "1F@1 9FL@67 2!@2 3L!@3", ["7 frames are missing", OLDER]),
    ],
)
def test_every_gap_is_reported(version, frames, gaps):
    assert [delivery.gap for delivery in deliveries(frames, version) if delivery.gap] == gaps


@pytest.mark.parametrize(
    ("frames", "payloads"),
    [
        ("1M 2MC 3C 4", [b"1,2,3,", b"4,"]),
        ("1M 3C", []),
        ("2MC 3C", []),
        ("1M 2M 3C", [b"2,3,"]),
        ("1M 7 2C", [b"7,"]),
        ("1M@5 2C@5", []),
        ("1M 3C 2MC!", []),
    ],
)
def test_a_pdu_arrives_whole_or_not_at_all(frames, payloads):
    assert [d.payload for d in deliveries(frames) if d.payload] == payloads


def test_a_forger_with_no_mac_to_stop_her_cannot_make_a_pdu_without_end():
    frames = "0M " + " ".join(f"{n}MC" for n in range(1, 46))
    assert [delivery.lacks_start for delivery in deliveries(frames)] == [False] * 44 + [True] * 2


def test_tbcr_delivers_what_is_repeated_once():
    found = list(deliveries("1 1 2M 2M 3C 3C 2M 3C 4 6C 6C", kind=Kind.RESPONSE))
    assert [d.payload for d in found if d.payload] == [b"1,", b"2,3,", b"4,"]
    assert [d.lacks_start for d in found] == [False] * 9 + [True] * 2


@pytest.mark.parametrize(
    ("version", "behind", "is_stale"), [(2, 10**6, True), (1, 64, True), (1, 65, False)]
)
def test_which_late_frames_are_stale(version, behind, is_stale):
    _, late = deliveries(f"9@{behind + 7} 1!@7", version)
    assert (late.payload, late.is_stale) == (b"1,", is_stale)


def data(**fields):
    return Verdict("accepted", **{"payload": b"ab", "sequence": 1, "last": True} | fields)


@pytest.mark.parametrize(
    ("after", "warnings"),
    [
        (data(sequence=2), []),
        (data(gap="something"), ["gap after byte 2: something"]),
        (data(last=False), [f"gap after byte 4: {END}"]),
        (data(is_stale=True), ["a frame came after later ones, and is left out"]),
        (data(fingerprint="new", counter=4), [f"gap after byte 2: {OLDER}"]),
        (data(fingerprint="new", counter=6), []),
        (Verdict("corrupt", sequence=2, tag_passed=True), [f"gap after byte 2: {END}"]),
        (Verdict("rejected", sequence=2, mac_passed=True), [f"gap after byte 2: {END}"]),
        (Verdict("untagged", sequence=2, unverified_payload=b"x"), [f"gap after byte 2: {END}"]),
        (Verdict("rejected", sequence=2, tag_passed=True, mac_passed=False), []),
        (Verdict("replayed", sequence=0, tag_passed=True, mac_passed=True), []),
        (Verdict("accepted", sequence=1, mac_passed=True), []),
        (Verdict("accepted", mac_passed=True), []),
    ],
)
def test_the_account_of_the_output(after, warnings):
    stream = OrderedStream()
    written, said = zip(stream.add(data(counter=5)), stream.add(after), strict=True)
    assert list(filter(None, [*said, stream.end()])) == warnings
    assert stream.end() is None and stream.gaps == len(warnings)
    assert b"".join(written) == b"ab" + (b"" if after.is_stale else after.payload or b"")


def test_a_change_of_keys_in_the_middle_of_the_data_is_a_gap():
    stream = OrderedStream()
    stream.add(data(counter=1, last=False))
    assert stream.add(data(counter=2, fingerprint="new"))[1] == f"gap after byte 2: {END}"
