"""The ways in which gateways spell readings and writes, one a file."""

from collections.abc import Callable

from supervisor.config import Reactor
from supervisor.edge.gateway.profiles.kepware import Kepware
from supervisor.edge.gateway.profiles.mapped import Mapped
from supervisor.edge.gateway.profiles.native import Native
from supervisor.edge.gateway.profiles.neuron import Neuron
from supervisor.edge.gateway.profiles.opcua import OpcUa
from supervisor.edge.gateway.profiles.plain import Plain
from supervisor.edge.gateway.profiles.siemens import Siemens
from supervisor.edge.gateway.profiles.sparkplug import Sparkplug
from supervisor.edge.gateway.profiles.telegraf import Telegraf
from supervisor.edge.gateway.protocol import Dialect
from supervisor.edge.plc.dialect import Direct

_PROFILES: dict[str, Callable[[Reactor], Dialect]] = {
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


def make_dialect(reactor: Reactor) -> Dialect:
    return (Direct if reactor.gateway.url else _PROFILES[reactor.gateway.profile])(reactor)
