"""The last state's work: making the bench safe, and saying truthfully how that went."""

from timrig_drivers import InstrumentError

from ..bench.bench import Bench
from ..bench.safing import OUTPUT_ROLES

_PATIENCE = 120.0


def confirm_off(bench: Bench, was_run_before: bool, stop_cooler: bool) -> tuple[bool | None, str]:
    """Whether every output is confirmed off, as in `RunEnded.safe`, and if not, why."""
    outputs = [role for role in OUTPUT_ROLES if role in bench]
    # A fresh run cannot have switched on what it never reached.
    reached = [role for role in outputs if bench[role].identity or was_run_before]
    problems = bench.make_safe(_PATIENCE, roles=reached)
    if stop_cooler:
        try:
            bench["cooler"].driver.stop()
        except InstrumentError as error:
            problems["cooler"] = str(error)
    if problems:
        return False, "could not confirm off: " + "; ".join(
            f"{role.replace('_', ' ')}: {why}" for role, why in problems.items()
        )
    return (None if bench.make_safe(rounds=1, roles=set(outputs) - set(reached)) else True), ""
