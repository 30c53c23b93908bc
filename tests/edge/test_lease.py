import random
from collections import deque

import pytest

from supervisor.edge.mqtt.lease import Lease


@pytest.mark.parametrize("seed", range(25))
def test_never_two_holders_whatever_the_delays_and_one_once_the_network_is_well(seed):
    """The broker is a single order of messages; each instance is cut off from it at random."""
    random.seed(seed)
    leases = [Lease() for _ in range(3)]
    uplinks, downlinks = [deque() for _ in leases], [deque() for _ in leases]
    cut_until = [0.0] * len(leases)
    for lease in leases:
        lease.connected(0.0)
    for tick in range(1600):
        now = tick / 20
        for n in random.sample(range(3), 3):
            if now < 60 and random.random() < 0.005:
                cut_until[n] = now + random.uniform(0, 8)
            if leases[n].is_due(now):
                uplinks[n].append(leases[n].message(now)[0])
            if now >= cut_until[n]:
                while downlinks[n]:
                    leases[n].hear(downlinks[n].popleft(), False, now)
                while uplinks[n]:
                    payload = uplinks[n].popleft()
                    for downlink in downlinks:
                        downlink.append(payload)
        assert sum(lease.holds(now) for lease in leases) <= 1
    assert sum(lease.holds(now) for lease in leases) == 1


def test_a_dead_holders_lease_is_taken_half_a_second_after_its_will():
    dead, new = Lease(), Lease()
    new.connected(0.0)
    new.hear(dead.message(0.0)[0], True, 0.0)
    assert not new.is_due(0.1)
    new.hear_will(0.1)
    assert new.is_due(0.6)
    new.hear(new.message(0.6)[0], False, 0.6)
    assert new.holds(0.6)
