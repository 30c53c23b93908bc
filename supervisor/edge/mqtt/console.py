"""The operator's end: sends one command to a running supervisor and waits for its answer."""

import getpass
import queue
import time
import uuid
from contextlib import suppress
from typing import Any

from paho.mqtt.client import MQTTMessage
from pydantic import ValidationError

from supervisor.config import InputError
from supervisor.config.spelling import chosen
from supervisor.core.events import EVENTS
from supervisor.core.orders import Reply
from supervisor.edge.mqtt.connection import Broker, connected
from supervisor.edge.mqtt.topics import Topics
from supervisor.edge.operators import Request
from supervisor.edge.payloads import BadMessage, as_object, read_json

_TIMEOUT = 10.0


def topics_of(reactor: str) -> Topics:
    if not reactor or not reactor.isprintable() or set(reactor) & set("/+#"):
        raise InputError(f"{reactor!r} is no reactor's name; give the 'name:' from its file")
    return Topics(reactor)


def send(broker: Broker, reactor: str, action: str, **details: Any) -> Reply:
    topics, by = topics_of(reactor), broker.username
    if details.get("alarm"):
        details["alarm"] = chosen(details["alarm"], EVENTS)
    with suppress(KeyError, OSError):
        by = by or getpass.getuser()
    try:
        request = Request.model_validate(
            {"id": uuid.uuid4().hex, "time": time.time(), "action": action, "by": by, **details}
        )
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg']}") from None
    heard: queue.SimpleQueue[MQTTMessage] = queue.SimpleQueue()
    with connected(broker, "operator", [topics.reply], heard.put) as client:
        client.publish(topics.operator, request.model_dump_json(exclude_defaults=True))
        deadline = time.monotonic() + _TIMEOUT
        while (left := deadline - time.monotonic()) > 0:
            with suppress(queue.Empty, BadMessage):
                answer = as_object(read_json(bytes(heard.get(timeout=left).payload)))
                if answer.get("id") == request.id:
                    return Reply(answer.get("accepted") is True, str(answer.get("message")))
    advice = f"check the name, that its supervisor runs, and your right to {topics.operator}"
    return Reply(False, f"no answer from {reactor} within {_TIMEOUT:.0f} s; {advice}")
