"""When the service is behind, routine forecasts wait, and nothing else does."""

import pytest

from supervisor import Supervisor
from supervisor.core.orders import Surroundings
from tests.support.batch import LIMIT, Loop, active, r101


class Behind(Supervisor):
    def __init__(self, seconds):
        super().__init__(r101())
        self.around, self.forecasts = Surroundings(behind=seconds), set()

    def step(self, time, samples):
        status = super().step(time, samples, self.around)
        self.forecasts |= {self.forecast.cycle.time} if self.forecast.cycle else set()
        return status


def test_a_calm_batch_is_forecast_less_often_and_estimated_all_the_same():
    prompt, late = Loop(Behind(0), activity=0.3), Loop(Behind(2), activity=0.3)
    for loop in (prompt, late):
        loop.run(600)
    assert (min(prompt.supervisor.forecasts), min(late.supervisor.forecasts)) == (0, 100)
    assert len(late.supervisor.forecasts) < len(prompt.supervisor.forecasts)
    assert [s.temperature for s in late.statuses] == [s.temperature for s in prompt.statuses]
    assert late.statuses[0].peak_temperature is None
    assert not any("messages_dropped" in active(status) for status in late.statuses)


def test_a_forecast_that_is_a_reaction_time_late_is_an_alarm_until_it_is_made():
    loop = Loop(Behind(60), activity=0.3)
    assert not active(loop.run(120)[-1])
    (alarm,) = loop.run(150)[-1].alarms
    assert alarm.name == "messages_dropped"
    assert "the forecast is 2.4 min late" in alarm.message
    loop.supervisor.around = Surroundings()
    assert not active(loop.run(900)[-1])


@pytest.mark.parametrize(("activity", "cooling"), [(1.7, 1.0), (1.0, 0.6)])
def test_a_runaway_is_saved_although_no_routine_forecast_is_ever_made(activity, cooling):
    loop = Loop(Behind(1e6), activity=activity)
    loop.run(300)
    loop.cooling = cooling
    assert any(status.command.acts for status in loop.run(7200))
    assert loop.peak < LIMIT
