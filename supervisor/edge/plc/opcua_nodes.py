"""Lists the variables of an OPC UA server, each with the tag by which a reactor file names it."""

import asyncio
import base64
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from asyncua import ua

from supervisor.config.gateway_plc import Access
from supervisor.edge.payloads import quoted
from supervisor.edge.plc.driver import PlcError
from supervisor.edge.plc.opcua import WRITABLE, Client, is_good, plain

MOST_NODES = 5000


class Variable(NamedTuple):
    path: str
    tag: str
    type: str
    access: str
    value: str


class Listing(NamedTuple):
    variables: list[Variable]
    complete: bool


def list_variables(access: Access, certificates: Path, under: str | None) -> Listing:
    """Raises InputError."""
    return asyncio.run(_list(access, certificates, under))


async def _list(access: Access, certificates: Path, under: str | None) -> Listing:
    asyncio.get_running_loop().set_exception_handler(lambda *_: None)
    client = Client(access, certificates)
    try:
        await client.open()
        namespaces = await client.namespaces()
        found, complete = await _walk(client, await _root(client, under))
        nodes = list(found)
        values = await client.attributes(nodes)
        levels = await client.attributes(nodes, "UserAccessLevel")
    except Exception as error:
        raise PlcError(f"{access.url}: {client.explain(error)}") from None
    finally:
        with suppress(Exception):
            await client.close()
    rows = zip(nodes, values, levels, strict=True)
    return Listing(
        sorted(_row(found[n], _tag(n, namespaces), *rest) for n, *rest in rows), complete
    )


async def _root(client: Client, under: str | None) -> Any:
    try:
        root = client.node_id(under or f"i={ua.ObjectIds.ObjectsFolder}")
    except (LookupError, ValueError) as error:
        raise PlcError(f"--under: {error}") from None
    if not is_good((await client.attributes([root], "NodeClass"))[0]):
        raise PlcError(f"--under: the server has no node {under}")
    return root


async def _walk(client: Client, root: Any) -> tuple[dict[Any, str], bool]:
    """The variables with their paths, nearest first. The standard's own nodes are left out."""
    found, seen, waiting = {}, {root}, deque([(root, "")])
    while waiting and len(seen) < MOST_NODES:
        parent, path = waiting.popleft()
        for child in await client.library.get_node(parent).get_children_descriptions():
            node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            if node.NamespaceIndex and node not in seen:
                seen.add(node)
                waiting.append((node, name := f"{path}/{child.BrowseName.Name}"))
                if child.NodeClass == ua.NodeClass.Variable:
                    found[node] = name[1:]
    return found, not waiting


def _tag(node: Any, namespaces: list[str]) -> str:
    index, identifier = node.NamespaceIndex, node.Identifier
    uri = namespaces[index] if index < len(namespaces) else ""
    kind = {int: "i", str: "s", bytes: "b"}.get(type(identifier), "g")
    text = base64.b64encode(identifier).decode() if kind == "b" else identifier
    return f"{f'nsu={uri}' if uri and ';' not in uri else f'ns={index}'};{kind}={text}"


def _row(path: str, tag: str, value: Any, level: Any) -> Variable:
    variant = value.Value or ua.Variant()
    cells = (
        path,
        tag,
        variant.VariantType.name + "[]" * isinstance(variant.Value, list),
        "read, write" if is_good(level) and level.Value.Value & WRITABLE else "read",
        quoted(plain(variant)) if is_good(value) else value.StatusCode.name,
    )
    return Variable(*("".join(c if c.isprintable() else "?" for c in cell) for cell in cells))
