import pytest
from gnuradio.tagpla.core.keyfile import save_key
from gnuradio.tagpla.core.keys import Key


@pytest.fixture(scope="session")
def key():
    return Key(bytes(range(32)))


@pytest.fixture(scope="session")
def wrong_key():
    return Key(bytes(range(1, 33)))


@pytest.fixture
def key_file(key, tmp_path):
    path = tmp_path / "shared.key"
    save_key(key, path)
    return str(path)
