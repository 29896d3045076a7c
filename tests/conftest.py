import importlib.util
import signal

import pytest
from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.keys.key_file import save_key

from support.seeding import seed_draws

HAS_GNU_RADIO = importlib.util.find_spec("gnuradio.gr") is not None


def pytest_configure():
    # A script's background job ignores SIGINT, and so would the commands that tests interrupt.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    # Compile the kernels here, or each worker would.
    importlib.import_module(f"gnuradio.tagpla.cli.{'bench' if HAS_GNU_RADIO else 'simulate'}")


def pytest_runtest_setup(item):
    if item.get_closest_marker("gnuradio") and not HAS_GNU_RADIO:
        pytest.skip("this Python has no GNU Radio")


@pytest.fixture(autouse=True)
def state_home(tmp_path_factory, monkeypatch):
    """No test touches the user's own counters."""
    folder = tmp_path_factory.mktemp("state")
    monkeypatch.setenv("XDG_STATE_HOME", str(folder))
    return folder


@pytest.fixture(autouse=True)
def repeatable_draws(request, monkeypatch):
    seed_draws(monkeypatch, request.node.name)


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
