import numpy as np
import pytest
from gnuradio import tagpla
from gnuradio.tagpla import library
from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.keys.key_file import save_key


@pytest.fixture
def real_key(tmp_path):
    save_key(Key.generate(), tmp_path / "real.key")
    return tmp_path / "real.key"


@pytest.mark.gnuradio
@pytest.mark.parametrize(
    "name",
    [
        "ssg_interleaver",
        "tag_embedder",
        "ssc_folder",
        "challenge_responder",
        "authenticator_detector",
    ],
)
def test_a_real_key_with_item_numbers_draws_one_warning(real_key, caplog, name):
    block = getattr(tagpla, name)
    block(tagpla.throwaway_key()), block(real_key, nonce_port=True), tagpla.sca_alice(real_key)
    assert not caplog.messages
    block(real_key), block(real_key)
    assert caplog.text.count("can be replayed") == 1


@pytest.mark.gnuradio
def test_a_nonce_that_repeats_on_the_port_is_noticed(real_key, caplog):
    from support.flowgraphs import run_block

    for nonces, is_warned in (np.eye(3, 32), False), (np.eye(3, 32)[[0, 1, 0]], True):
        embedder = tagpla.tag_embedder(real_key, nonce_port=True)
        run_block(embedder, np.ones((3, 128), np.complex64), nonces.astype(np.uint8))
        assert ("used again" in caplog.text) == is_warned


def test_the_library_warns_too(real_key, caplog):
    library.embed(real_key, np.ones((1, 128)), counters=[7])
    library.embed(Key.generate(), np.ones((1, 128)))
    assert not caplog.messages
    library.embed(real_key, np.ones((1, 128)))
    assert "Give `counters`" in caplog.text
