"""Sparkplug B payloads built straight from protobuf's wire format, without the library."""

import struct

INT16, INT64, FLOAT, DOUBLE, BOOLEAN, STRING, TEMPLATE = 2, 4, 9, 10, 11, 12, 19
MS = 1767225600000


def _varint(number):
    low, rest = number & 127, number >> 7
    return bytes([low | 128]) + _varint(rest) if rest else bytes([low])


def field(number, value):
    if isinstance(value, float):
        size, wire = ("<f", 5) if number == 12 else ("<d", 1)
        return _varint(number << 3 | wire) + struct.pack(size, value)
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    data = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(data)) + data


_NUMBERS = {"name": 1, "alias": 2, "time": 3, "type": 4, "historical": 5, "null": 7}
_NUMBERS |= {"int": 10, "long": 11, "float": 12, "double": 13, "boolean": 14, "string": 15}


def metric(quality=None, **parts):
    data = b"".join(field(_NUMBERS[name], value) for name, value in parts.items())
    if quality is not None:
        data += field(9, field(1, "Quality") + field(2, field(1, 3) + field(3, quality)))
    return field(2, data)


def template(*members, definition=0, **parts):
    """An instance of the type Vessel, whose members are metrics."""
    content = b"".join(members) + field(4, "Vessel") + field(5, definition)
    data = b"".join(field(_NUMBERS[name], value) for name, value in parts.items())
    return field(2, data + field(18, content))


def payload(seq, *metrics, time=MS):
    return field(1, time) + b"".join(metrics) + (b"" if seq is None else field(3, seq))


def session(number):
    return metric(name="bdSeq", type=INT64, long=number)
