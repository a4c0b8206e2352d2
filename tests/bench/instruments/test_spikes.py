import pytest

from timrig.bench.instruments.spikes import read_without_spike
from timrig.results.scan import OK, Raw


@pytest.mark.parametrize(
    ("readings", "kept", "spike"),
    [
        ([100.5], 100.5, None),
        ([300.0, 300.5], 300.5, None),
        ([300.0, 100.2, 100.1], 100.1, 300.0),
        ([-100.0, 100.2, 100.1], 100.1, -100.0),
        ([300.0, 250.0, 210.0], 210.0, None),
        ([150.0, 200.0, 200.1], 200.1, None),
        ([20.0, 10.0, 10.0], 10.0, None),
    ],
    ids=["steady", "a step", "high", "low", "falling fast", "a weight being put on", "a grease relaxing"],
)
def test_only_a_reading_that_leaves_and_comes_back_is_a_spike(readings, kept, spike):
    waiting = [Raw(0.0, value, 0.1, OK) for value in readings]
    raw, left_out = read_without_spike(lambda: waiting.pop(0), previous=100.0, largest_step=1.0)
    assert (raw.value, left_out and left_out.value, waiting) == (kept, spike, [])
