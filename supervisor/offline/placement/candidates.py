"""The instruments and positions that `exoguard sensors` weighs."""

import math
from collections.abc import Sequence

from supervisor.config import InputError, Reactor
from supervisor.config.equipment import Tube
from supervisor.config.errors import suggest
from supervisor.config.fields import Kind
from supervisor.config.sensors import Sensor
from supervisor.model.kinetics import concentration_scales

_THERMOMETER_NOISE = 0.1  # K
_ANALYSER_NOISE = 0.02  # of a species' usual concentration
_THERMOMETERS = {"temperature": "thermometer", "jacket_temperature": "jacket thermometer"}
_KELVIN = Kind("a temperature difference", ("K",), "0.1 K", difference=True)
_CONCENTRATION = Kind("a concentration", ("mol/m^3",), "0.05 mol/L")
_POSITION = Kind("a length", ("m",), "0.2 m", "not negative")


def _usual_noises(reactor: Reactor) -> dict[str, float]:
    """Of all that can be measured: as the file's sensor of that kind, or else a common figure."""
    noises = {"temperature": _THERMOMETER_NOISE}
    if reactor.jacket:
        noises["jacket_temperature"] = _THERMOMETER_NOISE
    if reactor.models:
        noises |= {s: _ANALYSER_NOISE * c for s, c in concentration_scales(reactor).items()}
    # An electrode's noise is a potential, and says little of its analyser's results.
    given = {s.measures: s.noise for s in reactor.sensors.values() if s.noise and not s.electrode}
    return {what: given.get(what, usual) for what, usual in noises.items()}


def installed(reactor: Reactor) -> dict[str, Sensor]:
    """The file's own thermometers and analysers, but not those whose results come seldom."""
    usual = _usual_noises(reactor)
    return {
        f"installed {tag}": sensor.model_copy(update={"noise": sensor.noise or usual[what]})
        for tag, sensor in reactor.sensors.items()
        if (what := sensor.measures) in usual and not (sensor.laboratory or sensor.electrode)
    }


def candidates(
    reactor: Reactor, instruments: Sequence[str] = (), positions: Sequence[str] = ()
) -> dict[str, Sensor]:
    """By description. An instrument is what it measures, with its noise if known: "A=0.1 mol/L"."""
    usual, places = _usual_noises(reactor), _places(reactor, positions)
    tube = isinstance(reactor.vessel, Tube)
    found = {}
    for text in instruments or (["temperature"] if tube else usual):
        what, _, written = (part.strip() for part in text.partition("="))
        if what not in usual:
            raise InputError(f"--instrument: '{what}' cannot be ranked; {suggest(what, usual)}")
        kind = _KELVIN if what in _THERMOMETERS else _CONCENTRATION
        noise = kind.of_flag("--instrument", written) if written else usual[what]
        noun = _THERMOMETERS.get(what, f"analyser of {what}")
        spread = f"{noise:.3g} K" if what in _THERMOMETERS else f"{noise / 1000:.3g} mol/L"
        for place in (None,) if what == "jacket_temperature" else places:
            where = "" if place is None else f" at {place:.3g} m"
            sensor = Sensor.model_construct(measures=what, noise=noise, position=place)
            found[f"{noun}{where} (± {spread})"] = sensor
    return found


def _places(reactor: Reactor, positions: Sequence[str]) -> Sequence[float | None]:
    """By default the ten Chebyshev points that Tonomura et al. compare, less the inlet."""
    tube = reactor.vessel
    if not isinstance(tube, Tube):
        if positions:
            raise InputError("--position: a stirred vessel is the same everywhere; leave it out")
        return [None]
    places = [_POSITION.of_flag("--position", text) for text in positions]
    if any(place > tube.length * (1 + 1e-9) for place in places):
        raise InputError(f"--position: is beyond the outlet; the tube is {tube.length:g} m long")
    return places or [tube.length * (1 - math.cos(math.pi * n / 9)) / 2 for n in range(1, 10)]
