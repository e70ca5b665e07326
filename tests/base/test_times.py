import pytest

from mtkit.base.errors import InputError
from mtkit.base.times import parse_duration


def test_lengths_of_time():
    assert [parse_duration(text) for text in ("90s", "10m", "1h 30min", "１Ｈ")] == [90, 600, 5400, 3600]
    for text in ("10", "0s", "-1m", "1d"):
        with pytest.raises(InputError, match="90s"):
            parse_duration(text)
