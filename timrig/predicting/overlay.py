"""A model laid over measured points, with some of its inputs fitted to them."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..config.recipe import DEFAULT_SEED
from ..errors import InputError, nearest
from ..fitting.charts import Axis, Chart, Trace
from ..fitting.drawn import Dice, Goodness, measured, student
from ..fitting.results import Fit, title
from ..fitting.samples import column
from ..fitting.screening import Group, first_cycle, scatter_note
from ..metrology.uncertainty import Array
from .inputs import Given
from .sweeps import Runner, columns_of, curves, first_of, is_wide, regions, unit_of, words_of

# In the logarithm of an input; larger than the network solver's own error.
_STEP = 1e-3
_CURVE_POINTS = 60


def overlay(name: str, run: Runner, given: Given, typed: Sequence[str], group: Group, fitted: Sequence[str]) -> Fit:
    """`typed` are the inputs that the user gave, which a point's own do not replace."""
    model, axis = run.model, run.model.axis
    if "impedance" not in model.outputs:
        raise InputError(f"the model {name} gives no impedance to lay over a run")
    group = group.having("impedance", axis)
    group = group.only([each for each in group.samples if each.get("impedance") > 0], "have no impedance above zero")
    if axis == "pressure":
        sweeps = [
            [each for each in group.samples if each.specimen == one]
            for one in dict.fromkeys(s.specimen for s in group.samples)
        ]
        group = group.only([sweep[i] for sweep in sweeps for i in first_cycle(sweep)[0]], "are not of a first loading")
    if not (samples := sorted(group.samples, key=lambda each: each.get(axis))):
        raise InputError("no point has an impedance above zero and is of a first loading")
    dice = Dice(len(samples), DEFAULT_SEED)
    others = [q for q in model.also_measured if q not in typed and all(q in each.values for each in samples)]
    inputs, y = (
        {quantity: column(samples, quantity, dice) for quantity in (axis, *others)},
        column(samples, "impedance", dice),
    )
    x = inputs[axis]
    for each in fitted:
        if each not in model.parameters:
            raise InputError(f"--fit: this model has no input {each!r}; {nearest(each, model.parameters)}")
        if each in inputs or not model.parameters[each].is_quantity or not given[each] or not first_of(given[each]):
            raise InputError(
                f"--fit {each}: must be a quantity that the points do not supply, with a first guess above zero"
            )
    if len(samples) <= len(fitted) or len(set(fitted)) < len(fitted):
        raise InputError(f"--fit: name each input once, and fewer than the {len(samples)} points")

    def adjusted(logs: Array) -> Given:
        values = {each: first_of(given[each]) * float(np.exp(log)) for each, log in zip(fitted, logs, strict=True)}
        return given | {
            each: (value, *given[each][1:]) if model.parameters[each].is_list else value
            for each, value in values.items()
        }

    def predicted(logs: Array, nudged: str = "", heeds_range: bool = False) -> Array:
        points = (
            {q: float(c.value[i] * (1 + _STEP * (q == nudged))) for q, c in inputs.items()} for i in range(len(samples))
        )
        return np.array([run(adjusted(logs) | point, heeds_range).outputs.get("impedance", np.nan) for point in points])

    logs, values, warnings, notes = np.zeros(len(fitted)), {}, [], []
    if "layers" in given:
        stated = [(each.get("initial_thickness"), each.layers) for each in samples]
        if any(abs(t / (given["thickness"] or np.nan) - 1) > 0.05 or n != given["layers"] for t, n in stated):
            warnings.append("some points state another thickness or number of layers than the model was given")
    if fitted:
        from scipy.optimize import least_squares

        if not np.isfinite(predicted(logs)).all():
            raise InputError("with these first guesses the model has no value at some of the points")
        is_stated = bool(y.error.all())
        errors = y.error if is_stated else np.abs(y.value)

        def misfit(at: Array) -> Array:
            return np.asarray((predicted(at) - y.value) / errors)

        def slopes(at: Array) -> Array:
            return np.nan_to_num(
                np.column_stack(
                    [(misfit(at + _STEP * unit) - misfit(at - _STEP * unit)) / (2 * _STEP) for unit in np.eye(len(at))]
                )
            )

        found = least_squares(
            misfit, logs, slopes, bounds=(-15, 15), max_nfev=30 if model.is_costly else 300, gtol=None
        )
        logs, freedom = found.x, len(samples) - len(fitted)
        goodness = Goodness.of(found.fun, len(fitted)) if is_stated else None
        # The draws go through the model linearised at the best fit.
        widening = goodness.widening if goodness else 1.0
        moved, best = y.rows(widening) - y.value, predicted(logs)
        for quantity, drawn in inputs.items():
            moved -= np.nan_to_num((predicted(logs, quantity) - best) / (_STEP * drawn.value)) * (
                drawn.rows() - drawn.value
            )
        if not is_stated:
            moved[1:] += (
                errors * np.sqrt(2 * found.cost / freedom) * student(freedom) * dice.standard("scatter", len(samples))
            )
        left, strengths, right = np.linalg.svd(np.asarray(found.jac), full_matrices=False)
        shifts = (moved / errors) @ left / np.maximum(strengths, 1e-12) @ right
        for index, each in enumerate(fitted):
            is_known = shifts[:, index].std() < 0.5 and not found.active_mask[index]
            values[each] = measured(first_of(adjusted(logs)[each]) * np.exp(shifts[:, index])) if is_known else None
            warnings += [f"these points do not determine {each}; fit fewer inputs"] * (not is_known)
        warnings += ["the fit did not converge; try other first guesses"] * (not found.success)
        notes.append(f"{scatter_note(goodness)} The other inputs are taken as exact.")
    best = predicted(logs, heeds_range=True)
    across = x.value
    if not (model.is_costly or others) and across[0] > 0:
        across = np.geomspace(across[0], across[-1], _CURVE_POINTS)
    outcomes = [
        run(adjusted(logs) | {q: float(inputs[q].value[i]) for q in others} | {axis: float(at)}, False)
        for i, at in enumerate(across)
    ]
    columns = columns_of(outcomes)
    if "impedance" not in columns:
        raise InputError(f"the model gives no impedance at these points. {'; '.join(run.warnings)}")
    traces = [
        Trace("Measured, ± U", x.value, y.value, x_U=x.U, y_U=y.U),
        *curves(model, across, columns, "impedance", 1),
    ]
    traces[1] = traces[1]._replace(label="Model")
    axes = Axis(words_of(axis), unit_of(model, axis), is_wide(x.value)), Axis("Impedance", "m^2 K/W")
    chart = Chart(title(f"Model {name}", group.material), *axes, traces, regions(across, columns))
    notes += [
        f"The model is within {np.nanmax(np.abs(best / y.value - 1)):.1%} of the {len(samples)} points.",
        *outcomes[0].notes,
    ]
    details = {
        "points": [{axis: a, "measured": b, "predicted": c} for a, b, c in zip(x.value, y.value, best, strict=True)]
    }
    fit = group.fit("model", name, values, chart, [*warnings, *run.warnings], notes, details)
    return dataclasses.replace(
        fit, captions={each: (f"{words_of(each)}, fitted", unit_of(model, each)) for each in fitted}
    )
