"""What /healthz and /readyz answer: a line for each thing that is wrong."""

import time
from collections.abc import Sequence

from supervisor.edge.network import Network
from supervisor.edge.station import Station

STALLED_AFTER = 10.0  # s without a finished cycle


def ailments(network: Network, stations: Sequence[Station]) -> list[str]:
    """What a restart might cure."""
    now = time.monotonic()
    found = [] if network.thread.is_alive() else ["the network thread is not running"]
    return found + [
        f"{station.reactor.name}: no cycle has finished for {now - station.cycled_at:.0f} s"
        for station in stations
        if now - station.cycled_at > STALLED_AFTER
    ]


def obstacles(stations: Sequence[Station]) -> list[str]:
    """What keeps a healthy service from its work."""
    now, found = time.monotonic(), []
    for station in stations:
        link, presence = station.link, station.presence
        cause = presence.events(link, now).get("broker_lost")
        if cause or not link.up or presence.undecided(now):
            found.append(f"{station.reactor.name}: {cause or 'connecting'}")
    return found
