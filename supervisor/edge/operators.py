"""Operators' commands over MQTT: their form, and the refusal of any that is not fresh."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from supervisor.config import Reactor
from supervisor.config.errors import suggest
from supervisor.config.sensors import ROLES
from supervisor.config.units import duration
from supervisor.core import Status
from supervisor.core.orders import Order, Reply
from supervisor.edge.drills import NOT_FOR_DRILLS, SIMULATOR
from supervisor.edge.mqtt.codec import encode
from supervisor.edge.payloads import BadMessage, as_object, read_json
from supervisor.edge.recipes import recipe_named
from supervisor.signals import Sample
from supervisor.signals.readings import as_label

FRESH_FOR = 60.0
_MOST_REMEMBERED = 1000

_Text = Annotated[str, Field(min_length=1, max_length=100)]


class Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True)

    id: _Text
    time: float
    """When it was sent, in epoch seconds."""
    action: Literal["acknowledge", "shelve", "unshelve", "reset", "start_batch", "end_batch", "lab"]
    by: _Text | None = None
    alarm: _Text | None = None
    duration: float | None = None
    sensor: _Text | None = None
    value: float | None = None
    age: Annotated[float, Field(ge=0)] = 0.0
    """Seconds since the laboratory's sample was drawn."""
    recipe: _Text | None = None
    """Of the batch that starts."""

    @property
    def order(self) -> Order | None:
        """None for a laboratory result, which is a late sample."""
        if self.action == "lab":
            return None
        return Order(self.action, self.alarm, self.duration, as_label(self.recipe))


class Refused(BadMessage):
    def __init__(self, identity: object, cause: str) -> None:
        super().__init__(cause)
        self.id = identity[:100] if isinstance(identity, str) else None


def encode_reply(identity: str | None, reply: Reply) -> bytes:
    return encode({"id": identity, "accepted": reply.accepted, "message": reply.message})


class RequestCheck:
    def __init__(self, drill: bool = False) -> None:
        self._drill = drill
        self.seen: dict[str, float] = {}
        """Id -> time, of the requests that are still fresh."""

    def admit(self, payload: bytes, retained: bool, wall: float) -> Request:
        """Raises Refused."""
        data = {}
        try:
            data = as_object(read_json(payload))
            request = Request.model_validate(data)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))[:40]
            raise Refused(data.get("id"), f"'{key}': {first['msg']}") from None
        except BadMessage as fault:
            raise Refused(None, str(fault)) from None
        self.seen = {name: sent for name, sent in self.seen.items() if wall - sent <= FRESH_FOR}
        if request.by == SIMULATOR and not self._drill:
            raise Refused(request.id, NOT_FOR_DRILLS)
        if request.recipe and request.action != "start_batch":
            raise Refused(request.id, "only start_batch takes a 'recipe'")
        if retained:
            raise Refused(request.id, "it was retained, so it may be old; publish without retain")
        if abs(wall - request.time) > FRESH_FOR:
            cause = f"its time is {request.time - wall:+.6g} s from the supervisor's clock"
            raise Refused(request.id, f"{cause}: it is a replay, or a clock is wrong")
        if request.id in self.seen:
            raise Refused(request.id, "its id has been used: it is a replay")
        if len(self.seen) >= _MOST_REMEMBERED:
            raise Refused(request.id, "too many commands within a minute")
        self.seen[request.id] = request.time
        return request


def laboratory_result(
    request: Request, reactor: Reactor, status: Status | None, now: float
) -> tuple[list[Sample], Reply]:
    """The late sample that a `lab` request stands for, unless it cannot be used."""
    reactor = recipe_named(reactor, status.recipe if status else None)
    known = [t for t, s in reactor.sensors.items() if s.laboratory or s.measures not in ROLES]
    if (tag := request.sensor) is None or request.value is None:
        cause = "a laboratory result needs 'sensor' and 'value'"
    elif tag not in known:
        cause = f"'{tag}' is no laboratory sensor or analyser; {suggest(tag, known)}"
    elif status is None or status.batch_time is None:
        cause = "no batch is running"
    elif request.age > status.batch_time + now - status.time:
        cause = "the sample was drawn before this batch began"
    elif request.age > reactor.control.history:
        cause = f"it is older than control.history, {duration(reactor.control.history)}"
    else:
        given = f"{tag} = {request.value:g} {reactor.sensors[tag].unit.text}"
        reply = Reply(True, f"{given}, drawn {duration(request.age)} ago")
        return [Sample(tag, now - request.age, request.value)], reply
    return [], Reply(False, cause)
