"""The gateway's side of each profile: it publishes readings, and takes writes."""

from collections.abc import Callable

from plant_sim.gateways.mapped import Mapped
from plant_sim.gateways.siemens import Siemens
from plant_sim.gateways.simple import Kepware, Native, Neuron, OpcUa, Plain, Telegraf
from plant_sim.gateways.sparkplug import Sparkplug
from plant_sim.gateways.speaker import Speaker
from supervisor.config import Reactor

_PROFILES: dict[str, Callable[[Reactor], Speaker]] = {
    "native": Native,
    "kepware": Kepware,
    "siemens": Siemens,
    "opcua": OpcUa,
    "neuron": Neuron,
    "telegraf": Telegraf,
    "plain": Plain,
    "sparkplug": Sparkplug,
    "ignition": Sparkplug,
    "json": Mapped,
}


def make_speaker(reactor: Reactor) -> Speaker:
    return _PROFILES[reactor.gateway.profile](reactor)
