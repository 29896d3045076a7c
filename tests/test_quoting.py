import math

import pytest
from gnuradio.tagpla.quoting import format_number


@pytest.mark.parametrize(
    ("value", "style", "text"),
    [
        (-0.4, ".0f", "0"),
        (-0.04, "+.1f", "+0.0"),
        (-0.6, ".0f", "-1"),
        (3e-300, ".1e", "3.0e-300"),
        (0, "d", "0"),
        (2**64 - 1, "d", "18446744073709551615"),
        (-math.inf, ".1f", "-inf"),
        (None, ".1f", "-"),
    ],
)
def test_a_number_loses_its_sign_only_where_it_rounds_to_zero(value, style, text):
    assert format_number(value, style) == text
