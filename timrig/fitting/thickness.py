"""The line of ASTM D5470: impedance against thickness, for plain specimens and for adhesives between blocks."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..config.quantities import parse_uncertain
from ..errors import InputError
from ..metrology.uncertainty import Array, Input
from ..tables.options import TableOptions
from .charts import Axis, Chart, Trace
from .drawn import Dice, Drawn, Goodness, Line, combine, distinct, fit_line, measured, student
from .results import Fit, title
from .samples import Sample, Value, column, read_samples
from .screening import Group, scatter_note, spread_warnings, with_spread
from .settings import ThicknessSettings

_LEAST_SPAN = 1.5
_SIGNIFICANT = 2.5
_LOPSIDED = 0.2


class Blocks:
    """One bare block is 2 contacts and a block; two are 3 and 2 (Teertstra, IPACK2007-33026)."""

    def __init__(self, settings: ThicknessSettings, dice: Dice) -> None:
        if not (settings.one_block and settings.two_blocks):
            raise InputError("bonded joints need both --one-block and --two-blocks")
        self._dice = dice
        self.one, _ = self._mean(settings.one_block, "--one-block")
        self.two, self.thickness = self._mean(settings.two_blocks, "--two-blocks")
        if not 1.5 * self.one.value < self.two.value < 2 * self.one.value:
            raise InputError(
                f"two blocks ({self.two.value[0]:.4g} K/W) must be 1.5 to 2 times one ({self.one.value[0]:.4g} K/W), "
                "or else a block or a contact would be negative"
            )

    def values(self) -> dict[str, Array]:
        one, two = self.one.rows(), self.two.rows()
        return {"block_contact_resistance": 2 * one - two, "block_resistance": 2 * two - 3 * one}

    def _mean(self, sources: Sequence[str], flag: str) -> tuple[Drawn, Drawn]:
        """The resistance and the thickness. Repeats' scatter counts, since each mounting differs."""
        samples = []
        for number, source in enumerate(sources):
            if re.fullmatch(r"[\d.(].*\s.*/\s*W\s*", source):
                try:
                    given = parse_uncertain(source, "K/W")
                except ValueError as problem:
                    raise InputError(f"{flag}: {problem}") from None
                samples.append(
                    Sample({"impedance": Value(given.value, given.uncertainty)}, specimen=str(number), area=1.0)
                )
            else:
                # Any area will do, since it is divided out again.
                samples += read_samples([source], Input(1.0), TableOptions())
        if not (samples := [each for each in samples if each.is_settled and "impedance" in each.values]):
            raise InputError(f"{flag}: there is no settled point")
        means = []
        for quantity in ("impedance", "thickness"):
            drawn, count = column(samples, quantity, self._dice, flag), len(samples)
            error = math.hypot(*drawn.error) / count
            if count > 1:
                error = max(error, float(drawn.value.std(ddof=1)) * student(count - 1) / math.sqrt(count))
            mean = self._dice.constant(f"{flag} {quantity}", Input(float(drawn.value.mean()), error))
            means.append(Drawn(mean.value, mean.error, mean.own, mean.shared + drawn.shared.mean(axis=1)[:, None]))
        return means[0], means[1]


def fit_thickness(group: Group, settings: ThicknessSettings) -> Fit:
    dice = Dice(len(group.samples), settings.seed)
    blocks = Blocks(settings, dice) if settings.one_block or settings.two_blocks else None
    # The gauge of a bonded joint also measures its blocks, so there the stated bond line comes first.
    order = ("initial_thickness", "thickness") if blocks else ("thickness", "initial_thickness")
    source = next((name for name in order if all(name in each.values for each in group.samples)), "thickness")
    group = group.having("impedance", source)
    samples = with_spread(group.samples, source, settings.thickness_uncertainty)
    x, y = (column(samples, quantity, dice) for quantity in (source, "impedance"))
    areas = np.array([each.area for each in samples])
    if (blocks or settings.shim_area) and np.isnan(areas).any():
        raise InputError("blocks and shims need the specimen's area; give --area")
    if blocks:
        y = combine(lambda joint, one, two: joint - 2 * (two - one) * areas, y, blocks.one, blocks.two)
        if source == "thickness" and samples[0].rig:
            if np.isnan(blocks.thickness.value).any():
                raise InputError("give the bond line as the recipe's specimen.thickness, or a run for --two-blocks")
            x = combine(np.subtract, x, blocks.thickness)
    if settings.shim_area:
        if settings.shim_area.value >= areas.min():
            raise InputError("--shim-area is no less than the specimen's area")
        y = combine(lambda z, shims: z * (1 - shims / areas), y, dice.constant("shims", settings.shim_area))
        areas = areas - settings.shim_area.value
    points = Trace("Measured, ± U", x.value, y.value, x_U=x.U, y_U=y.U)
    chart = Chart(
        title("Thickness series", group.material), Axis("Thickness", "m"), Axis("Impedance", "m^2 K/W"), [points]
    )
    if distinct(x.value) < 2:
        problem = "a line needs at least two thicknesses; conductivity from one specimen is only apparent"
        return group.fit(
            "thickness", settings.method, dict.fromkeys(("conductivity", "contact_impedance")), chart, [problem]
        )
    line = fit_line(x, y, settings.method)
    rises = bool(np.mean(line.slope > 0) > 0.999)
    rows = {"conductivity": 1 / line.slope if rises else None, "contact_impedance": line.intercept / 2}
    if np.ptp(areas) <= 1e-6 * areas[0]:
        rows["contact_resistance"] = line.intercept / (2 * areas[0])
    values = {
        name: None if each is None else measured(each)
        for name, each in (rows | (blocks.values() if blocks else {})).items()
    }
    across = np.linspace(0, 1.05 * x.value.max(), 30)
    band = line.at(across)
    fitted = Trace("Fitted line, ± U", across, band[0], "line", 1, y_U=2 * band[1:].std(axis=0))
    warnings = [
        *_warnings(x, y, line, settings.method, rises),
        *spread_warnings(samples, "pressure", "specimen_temperature"),
    ]
    how = "Unweighted line" if line.method == "ols" else "Line with errors in both axes"
    notes = [f"{how}, through {len(samples)} points; R² = {line.r_squared:.5f}. {scatter_note(line.goodness)}"]
    details = {
        "points": len(samples),
        "span": x.value.max() / max(x.value.min(), 1e-12),
        "goodness": line.to_json(),
        "residuals": line.residuals.tolist(),
    }
    return group.fit(
        "thickness", line.method, values, chart._replace(traces=[points, fitted]), warnings, notes, details
    )


def _warnings(x: Drawn, y: Drawn, line: Line, method: str, rises: bool) -> Iterator[str]:
    if line.method != method:
        yield "no uncertainties are given, so the line is unweighted; see --thickness- and --impedance-uncertainty"
    if distinct(x.value) < 3:
        yield "fewer than three thicknesses, so nothing shows whether the line is straight"
    if x.value.max() < _LEAST_SPAN * x.value.min():
        yield f"a narrow span: the thickest is only {x.value.max() / x.value.min():.2f} times the thinnest"
    if not rises:
        yield "no conductivity: the impedance does not clearly rise with thickness, or its scatter is unknown"
    elif line.slope.std() > _LOPSIDED * line.slope[0, 0]:
        low, high = 1 / np.quantile(line.slope, [0.975, 0.025])
        yield f"the slope is poorly known, so ± misleads: the 95 % interval is {low:.3g} to {high:.3g} W/(m K)"
    if line.intercept[0, 0] < 0:
        yield "a negative intercept, which no contact can have; check the thickness zero, and for curvature"
    if _is_curved(x.value, y.value, line):
        yield "curvature: conductivity or contact changes with thickness, so the line is only an average"


def _is_curved(x: Array, y: Array, line: Line) -> bool:
    """Whether a quadratic term stands out from the stated errors, and from the scatter that it leaves."""
    freedom = len(x) - 3
    if distinct(x) < 3 or not (line.errors > 0).all() or not (freedom or line.goodness):
        return False
    design = np.vander((x - x.mean()) / np.ptp(x), 3) / line.errors[:, None]
    inverse = np.linalg.pinv(design)
    solution = inverse @ (y / line.errors)
    left = Goodness.of(y / line.errors - design @ solution, 3)
    widening = left.widening if line.goodness else math.sqrt(left.chi_squared / freedom) * student(freedom)
    is_visible = abs(solution[0]) > 1e-3 * np.ptp(y)
    return bool(is_visible and abs(solution[0]) > _SIGNIFICANT * widening * np.linalg.norm(inverse[0]))
