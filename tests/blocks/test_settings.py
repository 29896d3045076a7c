"""One `settings` for all the blocks."""

import numpy as np
import pytest
from gnuradio import tagpla

from support.flowgraphs import run_block
from support.signals import noise

AGREED = {"profile": "paper", "length": 16, "tag_power": 0.3}


def test_a_block_does_with_settings_what_it_does_with_keywords(key, wrong_key):
    frames, shared = noise(1, 10, 32), tagpla.settings(key, **AGREED)
    (expected,) = run_block(tagpla.tag_embedder(key, **AGREED), frames)
    assert np.array_equal(run_block(tagpla.tag_embedder(settings=shared), frames)[0], expected)
    # A key of the block's own comes before that of the settings.
    (eves,) = run_block(tagpla.tag_embedder(wrong_key, settings=shared), frames)
    assert np.array_equal(eves, run_block(tagpla.tag_embedder(wrong_key, **AGREED), frames)[0])
    assert not np.array_equal(eves, expected)


def test_the_lengths_are_those_of_the_ports(key):
    shared = tagpla.settings(key, length=20)
    blocks = [tagpla.ssg_interleaver(settings=shared), *map(tagpla.sync_inserter, (20, 40))]
    assert [block.output_signature().sizeof_stream_item(0) // 8 for block in blocks] == [
        shared.series_length,
        shared.marked_length,
        shared.marked_series_length,
    ]


def test_a_field_cannot_be_given_twice(key):
    with pytest.raises(ValueError, match="length is already in `settings`"):
        tagpla.ssc_folder(settings=tagpla.settings(key), length=32)


def test_with_no_key_anywhere_the_error_asks_for_one():
    with pytest.raises(ValueError, match="path of a key file"):
        tagpla.ssc_folder()


def test_a_key_pasted_in_place_of_a_path_is_never_shown():
    shared = tagpla.settings("ab" * 32)
    assert "abab" not in f"{shared!r} {shared}"
