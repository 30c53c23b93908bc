"""A PLC that runs the reference function blocks, between the simulated field and exoguard.

As a process, it is a client of the field. Towards exoguard it is a server of the file's
`gateway.url`, or else a gateway on the native topics.
"""

import asyncio
import json
import subprocess
import sys
import time
from contextlib import AsyncExitStack, contextmanager, suppress
from pathlib import Path

from plant_sim.field import wiring as field
from plant_sim.field.image import Image, Point
from plant_sim.field.server import Endpoint
from supervisor.config import load_reactor
from supervisor.edge.mqtt.connection import Broker, connected
from tests.support import edited
from tests.support.mosquitto import free_port
from tests.support.structured_text import AGE, REFERENCE, FunctionBlock

REACTOR = """name: fast
vessel: {volume: 40 L, heat_capacity: 4000 kJ/m^3/K, ua: 8 kW/K +- 10%, temperature: 50 degC,
         max_temperature: 87 degC}
jacket: {setpoint: 40 degC, min: -60 degC, max: 120 degC, time_constant: 1 s}
charge: {A: 4 mol/L +- 2%}
feeds: {dose: {rate: 1 L/min, volume: 2 L, temperature: 60 degC, concentrations: {A: 4 mol/L}}}
models:
  only:
    reactions:
      - {equation: A -> B, k: 2.5e-3 1/s +- 10%, at: 47 degC, activation_energy: 80 kJ/mol,
         enthalpy: -100 kJ/mol}
sensors:
  TI: {measures: temperature, unit: degC, noise: 0.1 K}
  TJ: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  FI: {measures: feed_rate, unit: L/min}
  SP: {measures: jacket_setpoint, unit: degC}
  OK: {measures: permit}
control: {mode: closed_loop, valid_for: 2 s, trip_temperature: 70 degC}
"""
"""It runs away in seconds, because a drill with a PLC runs in real time."""
WRONG = {
    "high select": ("Cap < OwnSetpoint", "Cap > OwnSetpoint"),
    "no watchdog": ("IN := Permit AND NOT Fresh", "IN := FALSE"),
    "cooling dropped": ("Shed := TRUE;", "Shed := TRUE; HasCap := FALSE;"),
    "old heartbeat accepted": ("IF Permit AND Fresh THEN", "IF Permit AND NOT Expired THEN"),
    "expired command accepted": (" AND NOT Expired", ""),
    "hold dropped": ("Shed := TRUE;", "Shed := TRUE; FeedHold := FALSE;"),
    "permit ignored": ("IF Permit AND Fresh THEN", "IF Fresh THEN"),
    "no clamp": ("Cap := Lowest;", "Cap := JacketSetpoint;"),
    "no feed stop": ("FeedHold := StopFeed;", ""),
    "heartbeat must rise": ("Heartbeat <> HeartbeatSeen", "Heartbeat > HeartbeatSeen"),
}
_WRITTEN = {"jacket_setpoint": float, "active": bool, "stop_feed": bool, "quench": bool}
_WRITTEN |= {"echo": float, "heartbeat": float}
_SCAN = 0.05


class Program:
    def __init__(self, reactor, watchdog, wrong=None):
        self._gate = FunctionBlock(edited(REFERENCE, [WRONG[wrong]] if wrong else []))
        self._age, self._reactor, self._watchdog = FunctionBlock(AGE), reactor, watchdog

    def scan(self, now, inputs, written, expired=None):
        """Returns the field's outputs, and exoguard's tags. Inputs and tags have a quality."""
        reactor, value = self._reactor, {name: value for name, (value, _) in inputs.items()}
        age = self._age(now, Echo=written.get("echo", 0), MostBeats=10 * reactor.control.valid_for)
        if expired is None:
            expired = age["Expired"] and "echo" in written
        gate = self._gate(
            now,
            GivePermit=value[field.GIVE_PERMIT],
            WithdrawPermit=value[field.WITHDRAW_PERMIT],
            Heartbeat=written.get("heartbeat", 0),
            Active=written.get("active", False),
            JacketSetpoint=written.get("jacket_setpoint") or 0,
            StopFeed=written.get("stop_feed", False),
            Quench=written.get("quench", False),
            Expired=expired,
            OwnSetpoint=value[field.RECIPE_JACKET],
            Lowest=reactor.jacket.min - 273.15,
            Highest=reactor.jacket.max - 273.15,
            WatchdogTime=self._watchdog,
        )
        dosing = value[field.feed_due("dose")] and not gate["FeedHold"]
        outputs = {
            field.JACKET_SETPOINT: gate["Setpoint"],
            field.feed_valve("dose"): 100.0 * dosing,
            field.QUENCH: gate["QuenchRequest"],
        }
        own = {"SP": gate["Setpoint"], "OK": gate["Permit"], "beat": age["Beat"]}
        own |= {"seen": gate["HeartbeatSeen"], "constant": value[field.CHECK]}
        own |= {f"{tag}.good": inputs[tag][1] for tag in ("TI", "TJ", "FI")}
        tags = {tag: inputs[tag] for tag in ("TI", "TJ", "FI")}
        return outputs, tags | {tag: (shown, True) for tag, shown in own.items()}


def _own_image():
    numbers = ("TI", "TJ", "FI", "SP", "beat", "seen", "constant")
    points = [Point(name, float, "", "") for name in numbers]
    points += [Point(name, bool, "", "") for name in ("OK", "TI.good", "TJ.good", "FI.good")]
    return Image([*points, *(Point(name, kind, "", "", True) for name, kind in _WRITTEN.items())])


def gateway_section(scheme):
    """For the stand-in's server, on a free port."""
    endpoint, image = Endpoint(scheme, "127.0.0.1", free_port()), _own_image()
    tags = {row[0]: row[2] for row in endpoint.io_list(image)}
    section = {"url": str(endpoint), "security": "none", "poll": "250 ms"}
    if scheme == "modbus":
        types = {float: "float32", bool: "uint16"}
        tags = {n: f"holding:{place}:{types[image.points[n].kind]}" for n, place in tags.items()}
        section["constant"] = {"tag": tags["constant"], "value": 1234.567}
        section["quality"] = {tag: tags[f"{tag}.good"] for tag in ("TI", "TJ", "FI")}
    section["tags"] = {tag: tags[tag] for tag in ("TI", "TJ", "FI", "SP", "OK")}
    section["write"] = {name: tags[name] for name in _WRITTEN}
    section |= {"heartbeat": tags["beat"], "read_back": {"heartbeat": tags["seen"]}}
    return f"gateway: {json.dumps(section)}\n"


@contextmanager
def running_plc(file, field_url, broker_url, watchdog, wrong=""):
    arguments = map(str, (file, field_url, broker_url, watchdog, wrong))
    command = [sys.executable, "-m", "tests.support.stand_in_plc", *arguments]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2]) as process:
        try:
            yield process
        finally:
            process.kill()


class _ModbusField:
    async def open(self, stack, endpoint, image):
        from pymodbus.client import AsyncModbusTcpClient

        from plant_sim.field.modbus import registers_of

        self._image, self._places = image, registers_of(image)
        client = AsyncModbusTcpClient(endpoint.host, port=endpoint.port, reconnect_delay=0)
        self._client = await stack.enter_async_context(client)

    async def read(self):
        client, places = self._client, {name: self._places[name] for name in self._image.inputs}
        count = max(place.stop for place in places.values()) + 1
        words = (await client.read_input_registers(0, count=count)).registers
        kinds = {1: client.DATATYPE.UINT16, 2: client.DATATYPE.FLOAT32}
        return {
            name: (client.convert_from_registers(words[p.start : p.stop], kinds[len(p)]), good)
            for name, p in places.items()
            for good in [words[p.stop] == 0]
        }

    async def write(self, outputs):
        client, kinds = self._client, self._client.DATATYPE
        words = [
            word
            for value in outputs.values()
            for word in client.convert_to_registers(
                value, kinds.FLOAT32 if isinstance(value, float) else kinds.UINT16
            )
        ]
        await client.write_registers(self._places[next(iter(outputs))].start, words)


class _OpcUaField:
    async def open(self, stack, endpoint, image):
        from asyncua import Client

        client = Client(str(endpoint), timeout=30, watchdog_intervall=30)
        self._client, self._inputs = await stack.enter_async_context(client), list(image.inputs)

    def _nodes(self, names):
        return [self._client.get_node(f"ns=2;s={name}") for name in names]

    async def read(self):
        values = await self._client.read_attributes(self._nodes(self._inputs))
        pairs = ((v.Value.Value or 0.0, v.StatusCode.is_good()) for v in values)
        return dict(zip(self._inputs, pairs, strict=True))

    async def write(self, outputs):
        from asyncua import ua

        kinds = {float: ua.VariantType.Float, bool: ua.VariantType.Boolean}
        values = [ua.DataValue(ua.Variant(v, kinds[type(v)])) for v in outputs.values()]
        await self._client.write_values(self._nodes(outputs), values)


class _Server:
    def __init__(self, stack, url):
        self._image = _own_image()
        stack.enter_context(Endpoint(url.scheme, url.host, url.port).serving(self._image))
        self._image.show("constant", 1234.567)

    def command(self):
        return self._image.outputs.copy(), None

    def show(self, tags):
        for tag, (value, good) in tags.items():
            self._image.inputs[tag] = self._image.points[tag].kind(value), good


class _NativeGateway:
    def __init__(self, stack, broker):
        self._command, self._shown_at = ({}, False), 0.0
        login = connected(Broker.parse(broker), "plc", ["exoguard/fast/command"], self._take)
        self._client = stack.enter_context(login)

    def _take(self, message):
        sent = json.loads(message.payload)
        written = sent | {"heartbeat": sent["seq"], "active": sent["jacket_setpoint"] is not None}
        self._command = written, time.time() > sent["time"] + sent["valid_for"]

    def command(self):
        return self._command

    def show(self, tags):
        if (now := time.time()) - self._shown_at > 0.25:
            self._shown_at, sensors = now, ("TI", "TJ", "FI", "SP", "OK")
            values = {tag: {"value": tags[tag][0], "good": tags[tag][1]} for tag in sensors}
            self._client.publish("exoguard/fast/in", json.dumps({"time": now, "values": values}))


async def _run(file, field_url, broker, watchdog, wrong):
    reactor, endpoint = load_reactor(file), Endpoint.parse(field_url)
    program, image = Program(reactor, float(watchdog), wrong), field.Wiring(reactor).image
    async with AsyncExitStack() as stack:
        url = reactor.gateway.url
        link = _Server(stack, url) if url else _NativeGateway(stack, broker)
        io = _ModbusField() if endpoint.scheme == "modbus" else _OpcUaField()
        while True:
            with suppress(OSError):
                (await asyncio.open_connection(endpoint.host, endpoint.port))[1].close()
                break
            await asyncio.sleep(0.2)
        await io.open(stack, endpoint, image)
        with suppress(Exception):  # until the field has gone
            while True:
                outputs, tags = program.scan(time.monotonic(), await io.read(), *link.command())
                await io.write(outputs)
                link.show(tags)
                await asyncio.sleep(_SCAN)


if __name__ == "__main__":
    asyncio.run(_run(*sys.argv[1:]))
