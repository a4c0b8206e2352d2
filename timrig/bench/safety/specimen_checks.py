"""The gap against what is known of the specimen: that it is there, and that it yields to load as it did."""

from ..errors import Trip
from .stroke_checks import GAP_NOISE

# Bare faces, with their roughness, dust and the gauge's zero, read less than this.
_BARE_GAP = 10e-6
# At first contact, in shares of the stated thickness. A grease has already spread by then.
_THINNEST, _THICKEST = 0.25, 2.0
# A step must raise the load by this factor to tell; and a load that is kept rises by less than this one.
_CLEAR_STEP, _SAME_LOAD = 1.3, 1.01
# In shares of the gauge's uncertainty: a change that counts, and an expected one that could not be missed.
_MOVED, _UNMISSABLE = 0.6, 1.3


def check_specimen_present(stated: float, gap: float, gap_uncertainty: float) -> None:
    if gap < min(_BARE_GAP + gap_uncertainty, _THINNEST * stated):
        raise Trip(
            f"no specimen: the bars meet at a gap of {gap * 1e6:.1f} µm, but the recipe's specimen is "
            f"{stated * 1e3:g} mm thick; put it in, or correct specimen.thickness or the gap gauge's zero"
        )


def check_room_for_specimen(stated: float, gap: float) -> None:
    """Before a first step by the gap, which may never touch anything."""
    if gap < _THINNEST * stated:
        raise Trip(
            f"no specimen: the bars are only {gap * 1e3:.3f} mm apart and touch nothing, but the recipe's specimen is "
            f"{stated * 1e3:g} mm thick; put it in, or correct specimen.thickness"
        )


def is_plausible_at_contact(stated: float, gap: float) -> bool:
    return _THINNEST * stated <= gap <= _THICKEST * stated + _BARE_GAP


def is_plausible_under_load(stated: float, gap: float) -> bool:
    """A grease may be squeezed to a small share of what was spread."""
    return _THINNEST**2 * stated <= gap <= _THICKEST * stated + _BARE_GAP


class YieldCheck:
    """A specimen that has yielded to load goes on doing so at higher loads, if ever less.

    This finds a stuck gauge on a specimen too stiff for the frame to show it. A hard stop looks the same.
    """

    def __init__(self) -> None:
        self._peak_force = 0.0
        # The peak force and the gap: when the gap last moved, and when the compliance was last found.
        self._moved: tuple[float, float] | None = None
        self._measured: tuple[float, float] | None = None
        self._compliance = 0.0
        # How far the gap has closed since then under a steady load. That takes time, which a short step may not give.
        self._creep = 0.0

    def note(self, force: float, thickness: float, gap_uncertainty: float) -> None:
        """Every reading under load."""
        self._peak_force = max(self._peak_force, force)
        now, least = (self._peak_force, thickness), max(_MOVED * gap_uncertainty, GAP_NOISE)
        self._moved, self._measured = self._moved or now, self._measured or now
        if abs(thickness - self._moved[1]) > least:
            if self._peak_force < _SAME_LOAD * self._moved[0]:
                self._creep += self._moved[1] - thickness
            self._moved = now
            if force > _CLEAR_STEP * self._measured[0]:
                yielded = self._measured[1] - thickness - max(self._creep, 0.0)
                # A squeezed film resists as the inverse cube of its thickness (Stefan's law).
                thinning = min(max(thickness, 0.0) / max(self._measured[1], least), 1.0)
                self._compliance = thinning**3 * yielded / (force - self._measured[0])
                self._measured, self._creep = now, 0.0

    def has_stopped_yielding(self, gap_uncertainty: float) -> bool:
        if self._moved is None or self._peak_force < _CLEAR_STEP * self._moved[0]:
            return False
        # Allowing for a stiffness that grows in step with the load.
        expected = self._compliance * (self._peak_force - self._moved[0]) * self._moved[0] / self._peak_force
        return expected > _UNMISSABLE * max(gap_uncertainty, GAP_NOISE)
