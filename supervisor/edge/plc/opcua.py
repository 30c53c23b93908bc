"""The OPC UA client. It polls, since every answer then shows that the values still hold."""

import asyncio
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from asyncua import ua

from supervisor.config.gateway_addresses import parse_node, shortest_single
from supervisor.config.gateway_plc import Access
from supervisor.edge.gateway.tag_types import TagType, integer
from supervisor.edge.plc import opcua_session
from supervisor.edge.plc.driver import TIMEOUT, Tag, Value
from supervisor.edge.plc.opcua_session import explain_status, read_secrets

__all__ = ["Client", "read_secrets"]

_MOST_NODES = 500  # in a request, unless the server allows fewer
_DESCRIBE_EVERY = 10.0  # s, since a new program can be loaded while a session lasts
WRITABLE = 2  # the bit of a node's access level
_LIMITS = (
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
)
_TYPES = {
    tag_type.name: tag_type
    for tag_type in (
        TagType("Boolean", bool),
        TagType("Float", float),
        TagType("Double", float),
        integer("SByte", 8, signed=True),
        integer("Byte", 8, signed=False),
        *(integer(f"Int{bits}", bits, signed=True) for bits in (16, 32, 64)),
        *(integer(f"UInt{bits}", bits, signed=False) for bits in (16, 32, 64)),
    )
}
_LAST_PLAIN_TYPE = 21  # those after it are abstract, or derived from these


def plain(variant: Any) -> object:
    """A node's value as the other dialects would have it."""
    value, kind = variant.Value, variant.VariantType.name
    if isinstance(value, ua.LocalizedText):
        return value.Text or ""
    if isinstance(value, datetime):
        return value.timestamp()
    if isinstance(value, bytes):
        return value.partition(b"\0")[0].decode(errors="replace")
    if kind == "Float" and isinstance(value, float):
        return shortest_single(value)
    return "" if value is None and kind in ("String", "ByteString") else value


def is_good(result: Any) -> bool:
    """The top two bits are 01 for an uncertain status, which counts as bad."""
    return result.StatusCode is None or not result.StatusCode.value >> 30


class Client:
    def __init__(self, access: Access, certificates: Path) -> None:
        self._session = opcua_session.Session(access, certificates)
        self._most_read = self._most_written = _MOST_NODES
        self._tags: frozenset[Tag] = frozenset()
        self._described_at = -math.inf
        self._nodes: dict[Tag, Any] = {}
        self._unknown: dict[Tag, Value] = {}
        self._declared: dict[Tag, TagType | None] = {}
        """Of the written nodes. None if only the value can tell."""
        self._types: dict[Tag, TagType] = {}
        self._namespaces: list[str] = []

    async def open(self) -> None:
        await self._session.open()
        limits = await self.attributes([ua.NodeId(limit) for limit in _LIMITS])
        self._most_read, self._most_written = (
            min((is_good(limit) and limit.Value.Value) or _MOST_NODES, _MOST_NODES)
            for limit in limits
        )

    async def close(self) -> None:
        await self._session.close()

    def explain(self, error: Exception) -> str:
        return self._session.explain(error)

    @property
    def library(self) -> Any:
        return self._session.client

    async def attributes(self, nodes: Sequence[Any], attribute: str = "Value") -> list[Any]:
        results, wanted = [], ua.AttributeIds[attribute]
        for start in range(0, len(nodes), self._most_read):
            request = ua.ReadParameters(MaxAge=0, TimestampsToReturn=ua.TimestampsToReturn.Both)
            request.NodesToRead = [
                ua.ReadValueId(node, wanted) for node in nodes[start : start + self._most_read]
            ]
            async with asyncio.timeout(TIMEOUT):
                results += await self.library.uaclient.read(request)
        return results

    async def namespaces(self) -> list[str]:
        async with asyncio.timeout(TIMEOUT):
            self._namespaces = list(await self.library.get_namespace_array())
        return self._namespaces

    def node_id(self, tag: str) -> Any:
        """Raises LookupError if the server, when last asked, did not have its namespace."""
        namespace, identifier = parse_node(tag)
        if isinstance(namespace, str):
            if namespace not in self._namespaces:
                known = ascii(", ".join(self._namespaces[1:]))[:300]
                raise LookupError(f"the server has no such namespace; it has {known}")
            namespace = self._namespaces.index(namespace)
        return ua.NodeId(identifier, namespace)

    async def _describe(self, tags: frozenset[Tag], written: Iterable[Tag]) -> None:
        self._tags, self._described_at = tags, time.monotonic()
        self._nodes, self._unknown = {}, {}
        await self.namespaces()
        for tag in tags:
            try:
                self._nodes[tag] = self.node_id(tag.name)
            except LookupError as error:
                self._unknown[tag] = Value(
                    fault=str(error), type=TagType("", None, fault=str(error))
                )
        written = [tag for tag in written if tag in self._nodes]
        nodes = [self._nodes[tag] for tag in written]
        kinds = await self.attributes(nodes, "DataType")
        levels = await self.attributes(nodes, "UserAccessLevel")
        self._declared = dict(zip(written, map(_declared_type, kinds, levels), strict=True))

    async def read(self, tags: frozenset[Tag], written: frozenset[Tag]) -> dict[Tag, Value]:
        if tags != self._tags or time.monotonic() - self._described_at > _DESCRIBE_EVERY:
            await self._describe(tags, written)
        results = await self.attributes(list(self._nodes.values()))
        values = dict(self._unknown)
        for tag, result in zip(self._nodes, results, strict=True):
            variant = result.Value or ua.Variant()
            if tag in self._declared:
                self._types[tag] = self._declared[tag] or _type_named(variant.VariantType.name)
            fault = None if is_good(result) else explain_status(result.StatusCode)
            values[tag] = Value(plain(variant), fault, *_times(result), self._types.get(tag))
        return values

    async def write(self, values: Mapping[Tag, object]) -> dict[Tag, str | None]:
        refusals: dict[Tag, str | None] = {}
        writes = []
        for tag, value in values.items():
            kind = self._types.get(tag)
            if tag in self._nodes and kind and type(value) is kind.holds:
                # Many servers refuse a write that carries a status or a time stamp.
                variant = ua.Variant(value, ua.VariantType[kind.name])
                writes.append((tag, self._nodes[tag], ua.DataValue(variant, StatusCode=None)))
            else:
                refusals[tag] = "its type has just changed"
        for start in range(0, len(writes), self._most_written):
            tags, nodes, data = zip(*writes[start : start + self._most_written], strict=True)
            async with asyncio.timeout(TIMEOUT):
                codes = await self.library.uaclient.write_attributes(list(nodes), list(data))
            for tag, code in zip(tags, codes, strict=True):
                refusals[tag] = explain_status(code) if code.value >> 30 else None
        return refusals


def _type_named(name: str) -> TagType:
    return _TYPES.get(name, TagType(name, None))


def _declared_type(kind: Any, level: Any) -> TagType | None:
    if not is_good(kind):
        return TagType("", None, fault=explain_status(kind.StatusCode))
    if is_good(level) and not level.Value.Value & WRITABLE:
        return TagType("", None, fault="it is read-only for this login")
    node = kind.Value.Value
    if node.NamespaceIndex == 0 and node.Identifier in range(1, _LAST_PLAIN_TYPE + 1):
        return _type_named(ua.VariantType(node.Identifier).name)
    return None


def _times(result: Any) -> tuple[float | None, float]:
    """When a value was measured, and its age. The server's clock may be wrong."""
    source, server = result.SourceTimestamp, result.ServerTimestamp
    if not source or source.year < 1970:
        return None, 0.0
    return source.timestamp(), max((server - source).total_seconds(), 0.0) if server else 0.0
