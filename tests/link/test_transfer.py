import os

import pytest
from gnuradio.tagpla.link.transfer import Reassembly, pieces_of
from gnuradio.tagpla.verdicts import Verdict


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


@pytest.mark.parametrize(
    ("frames", "gaps"),
    [
        ("4294967295F 0 1L 9FL", []),
        ("1F 3 7L", ["after byte 2: 1 frame is missing", "after byte 4: 3 frames are missing"]),
        ("2 3L", ["after byte 0: the start of the data is missing"]),
        ("1F 2", ["after byte 4: the end of the data is missing"]),
        ("1F 80F 81L", ["after byte 2: the end of the data is missing"]),
        ("1F 99999999L", ["after byte 2: frames are missing"]),
    ],
)
def test_every_gap_is_reported(frames, gaps):
    reassembly, reports = Reassembly(), []
    for word in frames.split():
        place = {"sequence": int(word.rstrip("FL")), "first": "F" in word, "last": "L" in word}
        reports.append(reassembly.add(Verdict("accepted", payload=b"ab", **place))[1])
    assert [r for r in [*reports, reassembly.end()] if r] == [f"gap {gap}" for gap in gaps]


def test_only_authenticated_data_in_order_is_written():
    reassembly = Reassembly()
    assert reassembly.add(Verdict("untagged", sequence=1, unverified_payload=b"x")) == (b"", None)
    reassembly.add(Verdict("accepted", sequence=2, payload=b"x"))
    data, report = reassembly.add(Verdict("accepted", sequence=1, payload=b"x", late=True))
    assert data == b"" and "left out" in report
