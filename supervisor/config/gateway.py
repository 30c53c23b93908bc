"""The `gateway` section: how a gateway spells its MQTT messages, or where a PLC has its tags."""

import json
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from supervisor.config.errors import KeyedError, KeyPath, suggest
from supervisor.config.fields import Name, Section
from supervisor.config.gateway_plc import Plc
from supervisor.config.units import Unit, parse_unit

Profile = Literal[
    "native",
    "kepware",
    "siemens",
    "opcua",
    "neuron",
    "telegraf",
    "plain",
    "sparkplug",
    "ignition",
    "json",
]

PLACEHOLDER = re.compile(r'"?\$(tag|value|time)"?')
_FILTER = re.compile(r"(?:(?:[^/+#]*|\+)/)*(?:[^/+#]*|\+|#)")
_SPARKPLUG_TOPIC = re.compile(r"spBv1\.0(?:/[^/+#]+){2,3}")
_TOPIC_EXAMPLES = {
    "kepware": "iotgateway",
    "siemens": "ie/m/j/simatic/v1/s7c1/dp",
    "opcua": "opcua/json/data/plc1/#",
    "neuron": "neuron/r101",
    "telegraf": "telegraf/r101",
    "sparkplug": "spBv1.0/GROUP/NODE/DEVICE",
    "ignition": "spBv1.0/GROUP/NODE/DEVICE",
    "json": "plant/r101",
}
_SPARKPLUG = ("sparkplug", "ignition")
_NO_WRITES = ("native", "opcua", "telegraf")

_SOURCE_LABELS = {
    "kepware": ("topic",),
    "siemens": ("topic", "connection"),
    "opcua": ("topic", "PublisherId", "DataSetWriterId", "DataSetWriterName"),
    "neuron": ("topic", "node", "group"),
}
_FREE_LABELS = ("telegraf", "json")
_OF_MQTT = ("profile", "topic", "source", "sources", "mapping", "report_by_exception")


def _filter(topic: str) -> str:
    if not _FILTER.fullmatch(topic):
        raise ValueError(f"in '{topic}', + and # must stand alone between slashes, and # last")
    return topic


def _one_topic(topic: str) -> str:
    if set(topic) & set("+#"):
        raise ValueError(f"'{topic}' is published to, so write it without + or #")
    return topic


def _temperature_unit(raw: object) -> Unit:
    if not (unit := parse_unit(str(raw))).measures("K"):
        raise ValueError(f"'{raw}' is no unit of temperature; write degC, degF or K")
    return unit


def _template(text: str) -> str:
    try:
        json.loads(PLACEHOLDER.sub('""', text))
    except (ValueError, RecursionError):
        raise ValueError("""write JSON in quotes, like '{"id": $tag, "v": $value}'""") from None
    if "$value" not in text:
        raise ValueError("the template needs $value where the value goes")
    return text


_AsList = BeforeValidator(lambda raw: [raw] if isinstance(raw, str) else raw)


class JsonMapping(Section):
    """Where the `json` profile finds things. A path is keys joined by dots; * is each entry."""

    records: Name | None = None
    """Path of the records. By default the whole message."""
    tag: Name | None = None
    """Path of the tag's name. By default the key that `*` stood for, or else the topic."""
    value: Name | None = None
    """Path of the value in a record. Without it each tag is itself a path."""
    time: Name | None = None
    """Path of the time, in the record or else in the message. By default its arrival."""
    time_unit: Literal["s", "ms", "us", "ns"] = "s"
    """The unit of that time."""
    quality: Name | None = None
    """Path of the quality. By default every value counts as good."""
    good: Annotated[tuple[Name, ...], _AsList] = ("true", "good")
    """The qualities that mean good, in any case."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.tag and not self.value:
            raise KeyedError(("tag",), "add 'value:', the path of the value beside the tag")
        return self


class Write(Section):
    """The tags through which a command reaches the DCS."""

    jacket_setpoint: Name | None = None
    """The set point. While exoguard is not acting it tracks the recipe's."""
    active: Name | None = None
    """True while the DCS is to obey that set point, which requires it."""
    stop_feed: Name | None = None
    """True while the feeds are to stop."""
    quench: Name | None = None
    """True while a quench is asked for."""
    echo: Name | None = None
    """With a `url`: gets the value of the PLC's own `heartbeat` in the newest readings, by which
    the PLC can tell a command's age."""
    heartbeat: Name | None = None
    """It counts cycles from 0 to 32767, and then starts again at 0. It is written last."""
    topic: Annotated[Name, AfterValidator(_one_topic)] | None = None
    """Where writes go. In the `json` profile it may hold `$tag`."""
    template: Annotated[str, AfterValidator(_template)] | None = None
    """For `json`: the message that is sent for each tag, with `$tag`, `$value` and `$time`."""
    node: Name | None = None
    """For `neuron`: the node to write to."""
    group: Name | None = None
    """For `neuron`: the group to write to."""
    step: Annotated[float, Field(gt=0)] | None = None
    """Not a tag: the set point is rounded down to a multiple of this, in its own unit."""

    @property
    def tags(self) -> dict[str, str]:
        """Field -> tag, in the order of writing: the heartbeat vouches for what went before it."""
        fields = ("jacket_setpoint", "active", "stop_feed", "quench", "echo", "heartbeat")
        return {name: tag for name in fields if (tag := getattr(self, name))}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.tags:
            raise ValueError("name at least one tag to write, like 'jacket_setpoint: TIC-102.XSP'")
        if self.jacket_setpoint and not self.active:
            message = "add 'active:', the tag that tells the DCS when to obey this set point"
            raise KeyedError(("jacket_setpoint",), message)
        if len(set(self.tags.values())) < len(self.tags):
            raise ValueError("two values would be written to one tag; give each its own")
        return self


class Gateway(Plc):
    profile: Profile = "native"
    """The format."""
    topic: Annotated[tuple[Annotated[Name, AfterValidator(_filter)], ...], _AsList] = ()
    """Where readings arrive: one topic or a list; `+` and `#` work."""
    tags: dict[Name, Name] = Field(default_factory=dict)
    """For each sensor, the gateway's name for it, where that differs."""
    source: dict[Name, Name] = Field(default_factory=dict)
    """The labels of the source to read, where several send a tag of one name."""
    sources: dict[Name, dict[Name, Name]] = Field(default_factory=dict)
    """For each sensor, a `source` of its own."""
    mapping: JsonMapping | None = None
    """For the `json` profile. A path is keys joined by dots; a number picks from a list, and `*`
    is every entry."""
    report_by_exception: bool | None = None
    """The gateway sends only changes. By default true for Sparkplug or with a `heartbeat`."""
    heartbeat: Name | None = None
    """A tag that keeps changing while the source is working."""
    unit: Annotated[Unit, PlainValidator(_temperature_unit)] | None = None
    """The unit of a written set point. The default is that of the first `jacket_setpoint`,
    `jacket_temperature` or `temperature` sensor, in that order."""
    write: Write | None = None
    """The tags that carry a command, at every cycle."""
    read_back: dict[Name, Name] = Field(default_factory=dict)
    """For each field of the command, the tag in which the DCS shows what it has received."""

    def source_of(self, sensor: str) -> dict[str, str]:
        return self.sources.get(sensor, self.source)

    @property
    def by_exception(self) -> bool:
        if self.url:
            return False
        if self.report_by_exception is None:
            return self.profile in _SPARKPLUG or self.heartbeat is not None
        return self.report_by_exception

    @property
    def read_tags(self) -> dict[KeyPath, str]:
        """The tags that the section names for reading, by their places in it."""
        tags: dict[KeyPath, str | None] = {
            ("constant", "tag"): self.constant.tag if self.constant else None
        }
        tags |= {(key,): getattr(self, key) for key in ("heartbeat", "clock", "simulated")}
        for key in ("tags", "quality", "read_back"):
            tags |= {(key, name): tag for name, tag in getattr(self, key).items()}
        return {place: tag for place, tag in tags.items() if tag}

    @model_validator(mode="after")
    def _suits_its_link(self) -> Self:
        if self.url:
            self._check_plc()
            return self
        for key in self.model_fields_set & Plc.model_fields.keys():
            raise KeyedError((key,), "this is for a direct link to a PLC; add 'url', or remove it")
        if self.write and self.write.echo:
            raise KeyedError(("write", "echo"), "this is for a direct link; add 'url'")
        return self._suits_its_profile()

    def _check_plc(self) -> None:
        unused = "this is for a gateway over MQTT, and has no use with a 'url'; remove it"
        for key in self.model_fields_set.intersection(_OF_MQTT):
            raise KeyedError((key,), unused)
        for key in ("topic", "template", "node", "group") if self.write else ():
            if getattr(self.write, key):
                raise KeyedError(("write", key), unused)
        written = self.write.tags if self.write else {}
        if "echo" in written and not self.heartbeat:
            raise KeyedError(("write", "echo"), "needs 'heartbeat', the PLC's own counter")
        if len(set(self.tags.values())) < len(self.tags):
            raise KeyedError(("tags",), "two sensors have the same tag; give each its own")
        for place, tag in self.read_tags.items():
            if place[0] != "read_back" and tag in written.values():
                raise KeyedError(place, "exoguard writes this tag, so it says nothing of the plant")
        self._check_read_back()
        self.check_addresses(self.read_tags, {("write", k): tag for k, tag in written.items()})

    def _suits_its_profile(self) -> Self:
        profile, example = self.profile, _TOPIC_EXAMPLES.get(self.profile)
        if example and not self.topic:
            raise KeyedError(("profile",), f"{profile} needs a topic, like 'topic: {example}'")
        if self.topic and not example:
            message = f"the topics of the {profile} profile follow from its tags; remove this"
            raise KeyedError(("topic",), message)
        if profile in _SPARKPLUG and not _SPARKPLUG_TOPIC.fullmatch("#".join(self.topic)):
            raise KeyedError(("topic",), f"write one topic like {example}; DEVICE is optional")
        if self.mapping and profile != "json":
            raise KeyedError(("mapping",), "a mapping needs 'profile: json'")
        if self.heartbeat and not self.by_exception:
            raise KeyedError(("heartbeat",), "a heartbeat serves report by exception; remove it")
        places = {(tag, frozenset(self.source_of(s).items())) for s, tag in self.tags.items()}
        if len(places) < len(self.tags):
            raise KeyedError(("tags",), "two sensors have the same tag; give each its own")
        if profile == "plain":
            written = self.write.tags.values() if self.write else ()
            read = (*self.tags.values(), *self.read_back.values(), self.heartbeat or "")
            for tag in (*read, *written):
                _one_topic(tag)
        if self.write:
            self._check_write(self.write)
        self._check_read_back()
        self._check_source(("source",), self.source)
        for sensor, source in self.sources.items():
            self._check_source(("sources", sensor), source)
        return self

    def _check_read_back(self) -> None:
        fields = list(self.write.tags) if self.write else ["heartbeat"]
        for name in self.read_back:
            if name not in fields:
                cause = f"no '{name}' is written, so it cannot be read back"
                raise KeyedError(("read_back", name), f"{cause}; {suggest(name, fields)}")

    def _check_source(self, place: tuple[str, ...], source: dict[str, str]) -> None:
        profile, known = self.profile, _SOURCE_LABELS.get(self.profile, ())
        for label in source if profile not in _FREE_LABELS else ():
            if not known:
                raise KeyedError(place, f"a {profile} tag has only one source; remove this")
            if label not in known:
                cause = f"{profile} tells no sources apart by '{label}'"
                raise KeyedError((*place, label), f"{cause}; {suggest(label, known)}")

    def _check_write(self, write: Write) -> None:
        profile = self.profile
        if profile in _NO_WRITES:
            message = f"{profile} takes no writes; commands go out on exoguard/<name>/command"
            raise KeyedError(("write",), message)
        wanted = {
            "topic": profile in ("kepware", "neuron", "json"),
            "template": profile == "json",
            "node": profile == "neuron",
            "group": profile == "neuron",
        }
        for key, needed in wanted.items():
            given = getattr(write, key) is not None
            if given and not needed:
                raise KeyedError(("write", key), f"{profile} has no use for '{key}'; remove it")
            if needed and not given and profile != "kepware":
                raise KeyedError(("write",), f"{profile} needs '{key}:' here")
        if profile == "json" and write.topic:
            for tag in write.tags.values():
                _one_topic(write.topic.replace("$tag", tag))
