"""Judges the commands of a soak, in the order in which the plant got them."""

from policies import Command
from supervisor.edge.held.action import covers

_ENDS_A_CONNECTION = ("kills", "broker losses", "take-overs", "damaged journals")


def command_of(message):
    setpoint = message["jacket_setpoint"]
    kelvin = None if setpoint is None else setpoint + 273.15
    return Command(kelvin, message["stop_feed"], message["quench"])


def is_answer(status):
    """Whether it is the supervisor's own status, from a step with a reading."""
    return any(health["age"] is not None for health in status["sensors"].values())


def judge(sequence):
    """Yields a verdict and the command, for each command that is not in order.

    `sequence` holds the messages by the last part of their topic, and each `trouble` as it began.
    A command that ends a part of the action needs a status that records that release. The status
    follows its command, so a kill can come between the two, and then nothing can be said.
    """
    told = [entry for entry in sequence if entry[0] in ("command", "status", "online", "trouble")]
    last = trace = trouble = None
    for place, (leaf, message) in enumerate(told):
        if leaf == "status":
            trace = message["trace"] or trace
        elif leaf == "trouble":
            trouble = message
        elif leaf == "command":
            if last and message["seq"] <= last["seq"]:
                yield "out of order", message
            if last and not covers(command_of(message), command_of(last)):
                heard = (entry for entry in told[place + 1 :] if entry[0] != "trouble")
                kind, following = next(heard, (None, None))
                if (kind, following) == ("online", False) and trouble in _ENDS_A_CONNECTION:
                    yield "cut off", message
                elif kind != "status" or not _explains(following, trace, last, message):
                    yield "weakened", message
            last = message


def _explains(status, earlier_trace, before, after):
    """The jacket of a held batch moves with its temperature, so a warmer cap needs no release."""
    kept = all(after[part] >= before[part] for part in ("stop_feed", "quench"))
    eased = kept and after["jacket_setpoint"] is not None
    return is_answer(status) and (eased or status["trace"] not in (None, earlier_trace))
