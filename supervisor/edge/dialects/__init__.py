"""The ways in which gateways spell readings and writes, one a file."""

from collections.abc import Callable

from supervisor.config import Reactor
from supervisor.edge.dialects.kepware import Kepware
from supervisor.edge.dialects.mapped import Mapped
from supervisor.edge.dialects.native import Native
from supervisor.edge.dialects.neuron import Neuron
from supervisor.edge.dialects.opcua import OpcUa
from supervisor.edge.dialects.plain import Plain
from supervisor.edge.dialects.protocol import Dialect
from supervisor.edge.dialects.siemens import Siemens
from supervisor.edge.dialects.sparkplug import Sparkplug
from supervisor.edge.dialects.telegraf import Telegraf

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
    return _PROFILES[reactor.gateway.profile](reactor)
