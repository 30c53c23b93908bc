"""Serves a process image over OPC UA, with no security and no login."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from typing import Any

from asyncua import Server, ua
from asyncua.common.callback import CallbackType

from plant_sim.field.image import Image, Value

_NAMESPACE, _INDEX = "urn:exoguard:field", 2
_TYPES = {float: ua.VariantType.Float, bool: ua.VariantType.Boolean, str: ua.VariantType.String}
_REFRESH = 0.05  # s

NOTE = (
    f"The namespace is {_NAMESPACE}. Connect anonymously, with the security policy None. "
    "An input that has failed has the status BadSensorFailure."
)


def addresses(image: Image) -> dict[str, tuple[str, str]]:
    """Each point's address and type, in words."""
    return {n: (f"ns={_INDEX};s={n}", _TYPES[p.kind].name) for n, p in image.points.items()}


def _node(name: str) -> Any:
    return ua.NodeId(name, _INDEX)


class _Nodes:
    def __init__(self, server: Any, image: Image) -> None:
        self._server, self._image = server, image
        self._shown: dict[str, tuple[Value, bool]] = {}

    async def add(self) -> None:
        folder = await self._server.nodes.objects.add_folder(_INDEX, "Field")
        for name, point in self._image.points.items():
            browsed = ua.QualifiedName(name, _INDEX)
            node = await folder.add_variable(_node(name), browsed, point.kind(), _TYPES[point.kind])
            await node.set_writable(point.output)
        self._server.subscribe_server_callback(CallbackType.PostWrite, self._take)
        await self._refresh()

    def _take(self, event: Any, _dispatcher: Any) -> None:
        image = self._image
        writes = zip(event.request_params.NodesToWrite, event.response_params, strict=True)
        for write, result in writes if event.is_external else ():
            if not (point := image.points.get(write.NodeId.Identifier)) or not point.output:
                continue
            variant, wanted = write.Value.Value, _TYPES[point.kind]
            if result.is_good() and type(variant.Value) is point.kind:
                image.write(point.name, variant.Value)
            else:
                image.refusals[point.name] = f"a write was refused; it must be one {wanted.name}"

    async def _refresh(self) -> None:
        image = self._image
        image.clients = len(self._server.iserver.asyncio_transports)
        for name, (value, good) in image.inputs.copy().items():
            if self._shown.get(name) != (value, good):
                self._shown[name] = value, good
                data = ua.DataValue(
                    ua.Variant(value, _TYPES[image.points[name].kind]),
                    ua.StatusCode(ua.StatusCodes.Good if good else ua.StatusCodes.BadSensorFailure),
                    SourceTimestamp=datetime.now(UTC),
                )
                await self._server.write_attribute_value(_node(name), data)

    async def follow(self) -> None:
        while True:
            await asyncio.sleep(_REFRESH)
            await self._refresh()


@asynccontextmanager
async def serving(image: Image, host: str, port: int) -> AsyncIterator[None]:
    """Raises OSError if it cannot listen."""
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    server = Server()
    await server.init()
    server.set_server_name("exoguard's simulated field")
    server.set_endpoint(f"opc.tcp://{f'[{host}]' if ':' in host else host}:{port}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    await server.register_namespace(_NAMESPACE)
    nodes = _Nodes(server, image)
    await nodes.add()
    async with server:
        refresher = asyncio.create_task(nodes.follow())
        try:
            yield
        finally:
            refresher.cancel()
