"""Raises the load until the impedance stops falling. On a real bench, leave out `sim`."""

import timrig

with timrig.open_rig("cuw-thermistor", sim="graphite-pad") as rig, rig.measurement("overnight.h5") as measurement:
    previous = None
    for megapascals in (0.25, 0.5, 1.0, 1.5, 2.0, 2.5):
        point = measurement.measure(pressure=f"{megapascals} MPa", heater="4 W", coolant="23 degC")
        print(f"{megapascals} MPa: {point.impedance.value * 1e6:.2f} ± {point.impedance.U * 1e6:.2f} mm² K/W")
        if previous and point.impedance.value > 0.9 * previous.impedance.value:
            break
        previous = point

run = timrig.open_run("overnight.h5")
print(run, run.point_series("conductivity").value)
