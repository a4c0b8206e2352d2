"""A gauge's reading that jumps is taken again, so that a single wild one is never acted on."""

from collections.abc import Callable

from ...results.scan import OK, Raw


def read_without_spike(read: Callable[[], Raw], previous: float, largest_step: float) -> tuple[Raw, Raw | None]:
    """The reading, and the spike that was left out in its favour, if any."""
    first = read()
    if first.status != OK or abs(first.value - previous) <= largest_step:
        return first, None
    second = read()
    if second.status != OK or abs(second.value - first.value) <= largest_step:
        return second, None
    third = read()
    # Something that moves fast changes as much again.
    is_spike = abs(second.value - first.value) > largest_step + 3 * abs(third.value - second.value)
    is_on_its_way = min(previous, second.value) < first.value < max(previous, second.value)
    return third, first if is_spike and not is_on_its_way else None
