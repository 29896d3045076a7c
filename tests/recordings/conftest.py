import numpy as np
import pytest
from gnuradio.tagpla.errors import InputError
from gnuradio.tagpla.recordings import open_recording


@pytest.fixture
def read_all():
    """Opens a recording and returns all of its samples."""
    return lambda *args, **flags: np.concatenate(list(open_recording(*args, **flags).chunks()))


@pytest.fixture
def refusal():
    """Opens a bad recording and returns the message, which must be one plain line."""

    def refuse(*args, **flags):
        with pytest.raises(InputError) as caught:
            open_recording(*args, **flags)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refuse
