import math
from random import Random

import pytest

from supervisor import Sample, Supervisor
from tests.support.signals import bare_reactor

SENSORS = {
    "A": "{measures: temperature, unit: K, noise: 0.1 K, range: [250 K, 400 K], lag: 5 s}",
    "B": "{measures: temperature, unit: K}",
    "J": "{measures: jacket_temperature, unit: K, resolution: 1 K}",
    "C": "{measures: X, unit: mol/m^3}",
    "V": "{measures: analyser_stream, standards: {1: {X: 1 mol/L}}}",
    "E": "{measures: X, unit: mV, electrode: "
    "{offset: 320 mV, slope: 56 mV, rise: 9 s +- 50%, fall: 9 s}}",
}
MORE = "jacket: {setpoint: 320 K, min: 280 K}\ncharge: {X: 320 mol/m^3}\n"
COOLED = "volume: 1 m^3, heat_capacity: 4000 kJ/K, ua: 8 kW/K"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_no_record_however_wild_raises_or_gives_nan(seed):
    random = Random(seed)
    supervisor = Supervisor(bare_reactor(SENSORS, MORE, COOLED * (seed % 2)))
    time, levels = random.choice((0.0, 1.8e9)), dict.fromkeys(SENSORS, 320.0)
    for _ in range(20):
        gap, position = 10 ** random.uniform(-6, 5), random.choice((0, 1, 2))
        slopes = {tag: random.choice((0, 0, 0.02, 0.7, -0.7)) for tag in SENSORS}
        sds = {tag: random.choice((0, 0.1, 0.1, 20)) for tag in SENSORS}
        for _ in range(30):
            time += gap * random.choice((0, 1, 1, 1, 3))
            samples = [Sample("V", time, position)]
            for tag in "ABJCE":
                levels[tag] += slopes[tag]
                value = random.gauss(levels[tag], sds[tag])
                value = random.choices((value, 0, 1e30, math.nan, 405), (50, 1, 1, 1, 1))[0]
                taken = random.choices((time, time - 5 * gap, -1e300), (50, 3, 1))[0]
                samples.append(Sample(tag, taken, value, held=random.random() < 0.1))
            status = supervisor.step(time, samples)
            numbers = [status.temperature, status.divergence]
            numbers += [health.value for health in status.sensors.values()]
            assert all(math.isfinite(number) for number in numbers if number is not None)
