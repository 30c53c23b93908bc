"""The `gateway` section of a direct link: what it accepts, and how it refuses the rest."""

import pytest

from supervisor.config import InputError, parse_reactor
from supervisor.config.gateway_addresses import Node, parse_node, parse_register, unpack
from tests.support import R101, edited

UA = """
gateway:
  url: opc.tcp://plc1
  tags: {TI-101: "ns=2;s=A", TI-102: "ns=2;s=B", AI-103: "ns=2;i=7"}
  write: {stop_feed: "ns=2;s=STOP", heartbeat: "ns=2;s=BEAT"}
"""
MODBUS = """
gateway:
  url: modbus://plc1
  constant: {tag: "holding:8:float32", value: 1234.56}
  tags: {TI-101: "holding:0:float32", TI-102: "input:0:int16*0.1", AI-103: "holding:2:uint16"}
  write: {stop_feed: "coil:0", heartbeat: "holding:20:int16"}
"""


def gateway(section, *changes):
    return parse_reactor(R101.read_text() + edited(section, changes)).gateway


def test_the_defaults_are_the_standard_ports_and_full_security():
    assert (str(gateway(UA).url), gateway(UA).security) == (
        "opc.tcp://plc1:4840",
        "sign_and_encrypt",
    )
    assert str(gateway(MODBUS + "  security: none").url) == "modbus://plc1:502"


@pytest.mark.parametrize(
    ("section", "old", "new", "words"),
    [
        (UA, "opc.tcp://plc1", "http://plc1", "like opc.tcp://plc1:4840"),
        (UA, "//plc1", "//ann@plc1", "does not go in the URL"),
        (UA, "ns=2;s=A", "R630.TI101", "tags.TI-101: 'R630.TI101' is no OPC UA node"),
        (UA, "i=7", "i=-7", "no OPC UA node"),
        (UA, ', AI-103: "ns=2;i=7"', "", "address of 'AI-103'"),
        (UA, ', heartbeat: "ns=2;s=BEAT"', "", "with a 'heartbeat'"),
        (UA, "s=STOP", "s=A", "exoguard writes this tag"),
        (UA, "stop_feed", "echo", "needs 'heartbeat', the PLC's own counter"),
        (UA, "  tags", "  profile: kepware\n  tags", "no use with a 'url'"),
        (UA, "  tags", "  device: 3\n  tags", "modbus://"),
        (UA, "  tags", "  poll: 5 s\n  tags", "10 ms to 1 s"),
        (UA, "  tags", '  quality: {TI-1: "i=1"}\n  tags', "no sensor 'TI-1'"),
        (UA, "  tags", "  username: ann\n  tags", "needs both"),
        (UA, "  tags", "  username: a\n  password_file: /p\n  security: sign\n  tags", "be read"),
        (UA, "url: opc.tcp://plc1", "poll: 1 s", "add 'url'"),
        (MODBUS, "  tags", "  security: sign\n  tags", "Modbus TCP has no security"),
        (MODBUS, '  constant: {tag: "holding:8:float32", value: 1234.56}\n', "", "about zero"),
        (MODBUS, "1234.56", "0", "does not tell the four byte orders apart"),
        (MODBUS, "8:float32", "8:int16", "32 or 64 bits"),
        (MODBUS, "8:float32", "8:int32", "does not tell"),
        (MODBUS, "holding:0:float32", "40001", "40001 is holding:0"),
        (MODBUS, "holding:0:float32", "holding:0", "needs a type"),
        (MODBUS, "holding:0:float32", "holding:65535:float32", "beyond the last address"),
        (MODBUS, "*0.1", "*0", "above zero"),
        (MODBUS, "holding:2:uint16", "holding:1:uint16", "overlaps tags.TI-101"),
        (MODBUS, "holding:20:int16", "holding:2:int16", "overlaps"),
        (MODBUS, "coil:0", "discrete:0", "only a coil or a whole holding register"),
        (MODBUS, "coil:0", "holding:21.0", "only a coil or a whole holding register"),
    ],
)
def test_a_mistake_is_named(section, old, new, words):
    with pytest.raises(InputError) as error:
        gateway(section, (old, new))
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("tag", "order", "data", "value"),
    [
        # 123456.0 is 0x47F12000 in IEEE 754.
        ("holding:0:float32", "ABCD", "47F12000", 123456.0),
        ("holding:0:float32", "CDAB", "200047F1", 123456.0),
        ("holding:0:float32", "BADC", "F1470020", 123456.0),
        ("holding:0:float32", "DCBA", "0020F147", 123456.0),
        ("holding:0:float64", "CDAB", "0000000000003FF8", 1.5),
        ("holding:0:int32", "CDAB", "FFFEFFFF", -2),
        ("input:0:int16*0.1", "DCBA", "FF38", -20.0),
        ("input:0:uint16*0.01-50", "ABCD", "2602", 47.3),
    ],
)
def test_a_register_is_decoded(tag, order, data, value):
    assert unpack(parse_register(tag), bytes.fromhex(data), order) == value


def test_a_nodes_text_may_hold_any_character():
    assert parse_node('nsu=http://plc/1;s="DB;1"."a=b"') == Node("http://plc/1", '"DB;1"."a=b"')
