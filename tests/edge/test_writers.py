"""Who may command a PLC, by its written heartbeat."""

from policies import Command
from supervisor.edge.mqtt.lease import Lease
from supervisor.edge.plc.writers import Writers

IDLE, QUENCH = Command(), Command(290.0, True, True)


def watching(heartbeats, command=IDLE):
    """It has had one scan a second, from time zero."""
    writers = Writers("BEAT")
    for now, heartbeat in enumerate(heartbeats):
        writers.see(heartbeat, command, now)
    return writers


def test_it_may_begin_only_after_it_has_seen_the_heartbeat_stand_still():
    assert not watching([7] * 4).is_free(3) and watching([7] * 5).is_free(4)
    assert not watching([7, 8, 8, 8, 8]).is_free(4) and watching([7, *[8] * 6]).is_free(6)
    assert not watching([None] * 9).is_free(8)


def test_an_instance_that_was_suspended_looks_again_before_it_writes():
    (writers := watching([7] * 5)).wrote(100)
    assert writers.is_free(5) and not writers.is_free(20)
    writers.see(55, IDLE, 20)
    assert writers.has_rival(20) and not writers.is_free(20)


def test_neither_its_own_late_write_nor_a_restart_of_the_plc_is_a_rival():
    writers = watching([7] * 5)
    for heartbeat in (100, 101, 102):
        writers.wrote(heartbeat)
    for now, shown in enumerate((102, 100, 0), start=5):
        writers.see(shown, IDLE, now)
        assert writers.is_free(now) and not writers.has_rival(now)


def test_a_quench_in_the_tags_is_taken_over_only_from_an_instance_that_was_seen_at_work():
    assert watching([7, 7], QUENCH).take_found() == Command(290.0, True)
    assert watching([7, 8], QUENCH).take_found() == QUENCH


def test_a_dead_instances_retained_lease_does_not_interrupt_the_one_that_commands():
    claim, _ = Lease().message(0)
    for heartbeats, stands_by in (([7] * 5, False), ([7], True)):
        lease = Lease()
        lease.writers = watching(heartbeats)
        lease.hear(claim, retained=True, now=4)
        assert lease.stands_by(4) == stands_by
