import pytest
from hypothesis import given
from hypothesis import strategies as st

from gibbous.quoting import with_error


@given(st.floats(-100, 100), st.floats(1e-9, 100))
def test_an_error_is_never_shown_as_zero(value, error):
    shown, its_error = map(float, with_error(value, error, 1).split(" ± "))
    assert its_error == pytest.approx(error, rel=1)
    assert its_error > 0
    assert shown == pytest.approx(value, abs=1.01 * error)
