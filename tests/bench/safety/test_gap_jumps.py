"""With the actuator at rest, the gap can change only as far as the frame unbends."""

import pytest

from tests.harness import main_rig
from timrig.bench.safety.cross_checks import CrossChecks
from timrig.bench.safety.stroke_checks import PressReading

FALL = 100.0


@pytest.mark.parametrize(
    ("times_the_frame", "is_a_jump"),
    [(-0.9, False), (-1.8, False), (-2.3, True), (1.3, True)],
    ids=["the frame's share", "a specimen that flows on", "too far for that", "opening as the force falls"],
)
def test_a_gap_that_changes_while_the_force_falls(times_the_frame, is_a_jump):
    press = CrossChecks(main_rig(), warn=lambda text: None).press
    change = times_the_frame * FALL / press.frame.softest
    for time, reading in enumerate([PressReading(500.0, 1e-3, 0.0), PressReading(500.0 - FALL, 1e-3 + change, 0.0)]):
        press.check(lambda time=time: time, reading, lambda reading=reading: reading, gap_uncertainty=0.0)
    assert ("the gap gauge jumped" in press.gap_fault) == is_a_jump
