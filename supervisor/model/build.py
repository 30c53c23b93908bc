"""One model for each mechanism of a reactor."""

from supervisor.config import Reactor
from supervisor.config.equipment import Tube
from supervisor.config.twins import shared_by_twins
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.stirred import StirredVessel


@shared_by_twins
def build_models(reactor: Reactor) -> dict[str, ReactorModel]:
    mechanisms = reactor.models.items()
    if isinstance(reactor.vessel, Tube):
        from supervisor.model.tube.steady import choose_grid
        from supervisor.model.tube.vessel import TubularVessel

        grid = choose_grid(reactor)
        return {name: TubularVessel(reactor, m, grid).model() for name, m in mechanisms}
    return {name: StirredVessel(reactor, m).model() for name, m in mechanisms}
