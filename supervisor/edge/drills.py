"""Keeps drills apart from real reactors: the simulator's marks, and the words of each refusal."""

SIMULATOR = "simulator"
"""The `by` of a simulator's orders."""
MARK = "exoguard_simulator"
"""A key in each JSON message with which a simulator publishes readings."""
NOT_FOR_DRILLS = "it comes from a simulator, and this supervisor was started without --drill"

_QUOTED_MARK = f'"{MARK}"'.encode()


def is_simulated(payload: bytes) -> bool:
    """It needs no decoding, so it holds for every gateway profile."""
    return _QUOTED_MARK in payload
