"""Turns what a forecast cycle has found into events: departures from the file, and threats."""

from collections.abc import Iterator, Sequence

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.scales import Manometer
from supervisor.config.units import celsius, duration
from supervisor.core.estimator import Estimator
from supervisor.estimation.hypotheses import Gaussian
from supervisor.event import Event
from supervisor.model.names import key_words
from supervisor.risk.forecast import Forecast
from supervisor.risk.misfit import contradicted, keeps_missing


class ForecastEvents:
    def __init__(self, reactor: Reactor, estimator: Estimator) -> None:
        self._reactor, self._estimator, self._drive = reactor, estimator, estimator.drive
        self._pace, self._models = reactor.reaction_time, list(estimator.models.items())

    def of_the_loop(self) -> list[Event]:
        loop, offset = self._drive.memory.loop, self._drive.memory.progress.offset
        events = [Event("cooling_lost", loop.failure)] if loop.failure else []
        if offset > tuning.ON_RECIPE:
            events.append(Event("off_recipe", f"by {offset:.0f} K"))
        return events

    def misfits(self, hypotheses: Sequence[Gaussian], last_cycle: float) -> list[Event]:
        bank, events = self._estimator.bank, []
        (name, model), standing = self._models[bank.leader], bank.standings[bank.leader]
        if keeps_missing(bank.time, self._pace, standing.strayed_at, hypotheses[0].onsets):
            events.append(Event("no_model_fits", f"even {name} keeps missing"))
        elif wrong := contradicted(model, hypotheses):
            events.append(
                Event("no_model_fits", f"{key_words(wrong)} would have to be far above the file's")
            )
        if standing.failed_at is not None and standing.failed_at >= last_cycle:
            events.append(Event("estimator_failed", name))
        return events

    def matters(self, departure: Event, forecast: Forecast) -> bool:
        """Whether it needs an operator although the forecast is good."""
        if departure.name == "cooling_lost":
            target = self._reactor.vessel.max_temperature - self._reactor.control.margin
            return forecast.uncooled >= target or self._drive.memory.feeding
        if departure.name in ("heat_transfer_fouled", "catalyst_activity_lost", "flow_blocked"):
            return self._drive.recipe.continuous  # no batch's end puts a slow decay right
        return departure.name in ("sensor_drifts", "estimator_failed", "condenser_overloaded")

    def threats(
        self, forecast: Forecast, temperature: float, bad: bool, learning: bool
    ) -> Iterator[Event]:
        """While `learning`, the estimate is wide only for want of readings."""
        if temperature >= self._reactor.vessel.max_temperature:
            yield Event("limit_passed", f"by estimate, {celsius(temperature)}")
            yield Event("quench_requested", "the limit is passed")
        words, most = Manometer.of(self._reactor).words, self._reactor.vessel.max_pressure
        if most and (pressure := self._estimator.head_space().get("pressure", 0.0)) >= most:
            yield Event("pressure_limit_passed", f"by estimate, {words(pressure)}")
        limit = f"{forecast.first_limit} limit" if forecast.first_limit else "limit"
        if bad:
            peak = celsius(forecast.peak)
            peak += f" and {words(forecast.peak_pressure)}" if forecast.peak_pressure else ""
            chance = f"{forecast.limit_probability:.0%} chance of passing the {limit}"
            yield Event("runaway_forecast", f"expected peak {peak}, {chance}")
        if forecast.failed:
            yield Event("forecast_failed")
        if forecast.failed or not (bad or forecast.needs_repair):
            return
        no_return = forecast.time_to_no_return
        settled = not learning or forecast.limit_probability >= 1
        believed = settled or forecast.limit_probability >= tuning.CONSENSUS
        if no_return and forecast.needs_repair:
            yield Event("no_return_near", f"cooling must be back within {duration(no_return)}")
        elif no_return is not None and no_return < tuning.NO_RETURN_NEAR * self._pace and believed:
            which = f", by the {limit}" * bool(forecast.first_limit)
            yield Event("no_return_near", f"{duration(no_return)} left{which}")
        loop = self._drive.memory.loop
        tried = loop.disobeys or not loop.stuck  # else the jacket may yet obey a command
        if forecast.time_to_limit is not None and settled and tried:
            detail = f"the {limit} is {duration(forecast.time_to_limit)} away despite full cooling"
            yield Event("unrecoverable", detail)
            if forecast.time_to_limit < tuning.QUENCH_AHEAD * self._pace:
                yield Event("quench_requested", detail)
