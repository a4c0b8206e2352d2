"""Three thicknesses of one pad on the simulated bench, and their report."""

from pathlib import Path

import timrig

RECIPE = """
[specimen]
name = "Pad, {millimetres} mm"
material = "Pad"

[[steps]]
pressure = "0.5 MPa"
heater = "4 W"
coolant = "23 degC"
"""
# The simulator's truth: 3 W/(m K), and 12 mm² K/W at each face.
SCENARIO = """
[specimen]
model = "fixed"
thickness = "{millimetres} mm"
impedance = "{impedance} mm^2 K/W"
"""

runs = []
for name, millimetres in (("thin", 0.3), ("middle", 0.8), ("thick", 1.5)):
    recipe, scenario = Path(f"{name}-recipe.toml"), Path(f"{name}-scenario.toml")
    recipe.write_text(RECIPE.format(millimetres=millimetres), encoding="utf-8")
    scenario.write_text(SCENARIO.format(millimetres=millimetres, impedance=millimetres / 3e-3 + 24), encoding="utf-8")
    with timrig.open_rig("cuw-thermistor", sim=scenario) as rig:
        runs.append(rig.run(recipe, f"{name}.h5"))

(fit,) = timrig.fit("thickness", runs)
print(f"SIMULATED: {fit.conductivity.value:.3f} ± {fit.conductivity.U:.3f} W/(m K)")
timrig.report(runs, "pad.html")
