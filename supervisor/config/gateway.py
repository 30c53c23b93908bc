"""The `gateway` section: how the plant's gateway spells its MQTT messages."""

from typing import Literal

from supervisor.config.fields import Section


class Gateway(Section):
    profile: Literal["native"] = "native"
