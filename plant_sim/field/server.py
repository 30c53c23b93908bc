"""Chooses the field's server by its URL, and runs it in a thread of its own."""

import asyncio
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from threading import Thread
from typing import Any, Self
from urllib.parse import urlsplit

from plant_sim.field.image import Image
from supervisor.config import InputError

_MODULES = {"modbus": "modbus", "opc.tcp": "opcua"}
_PORTS = {"modbus": 5020, "opc.tcp": 4840}
_LOOPBACK = "127.0.0.1"

HEADINGS = ("Signal", "PLC", "Address", "Type", "Unit", "Meaning")


@dataclass(frozen=True)
class Endpoint:
    scheme: str
    host: str
    port: int

    @classmethod
    def parse(cls, url: str) -> Self:
        """Without a host, it listens on loopback."""
        text = {"modbus": "modbus://", "opcua": "opc.tcp://"}.get(url, url)
        try:
            parts = urlsplit(text)
            if parts.scheme in _MODULES and parts.port != 0 and "://" in text:
                port = parts.port or _PORTS[parts.scheme]
                return cls(parts.scheme, parts.hostname or _LOOPBACK, port)
        except ValueError:
            pass
        raise InputError(
            f"--field: '{url}' is no address to serve at; "
            "write modbus, opcua, modbus://HOST:PORT or opc.tcp://HOST:PORT"
        )

    def __str__(self) -> str:
        return f"{self.scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"

    @property
    def _protocol(self) -> Any:
        try:
            return import_module(f"plant_sim.field.{_MODULES[self.scheme]}")
        except ModuleNotFoundError as error:
            raise InputError(
                f"--field needs the package {error.name}; install exoguard with its extra [plc]"
            ) from None

    @property
    def note(self) -> str:
        """How to read the addresses."""
        return str(self._protocol.NOTE)

    def io_list(self, image: Image) -> list[tuple[str, ...]]:
        """A row for each point, under `HEADINGS`."""
        places = self._protocol.addresses(image)
        return [
            (name, "writes" if p.output else "reads", *places[name], p.unit, p.meaning)
            for name, p in image.points.items()
        ]

    def describe(self, image: Image) -> list[str]:
        rows = [HEADINGS, *self.io_list(image)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return [f"Field I/O at {self}", *lines, self.note]

    @contextmanager
    def serving(self, image: Image) -> Iterator[None]:
        serving, started, stop = self._protocol.serving, Future[Any](), asyncio.Event()

        async def serve() -> None:
            try:
                async with serving(image, self.host, self.port):
                    started.set_result(asyncio.get_running_loop())
                    await stop.wait()
            except Exception as error:
                if started.done():
                    raise
                started.set_exception(error)

        thread = Thread(target=asyncio.run, args=[serve()], name="field", daemon=True)
        thread.start()
        try:
            loop = started.result()
        except OSError as error:
            raise InputError(
                f"--field: cannot serve at {self}: {error.strerror or error}"
            ) from None
        try:
            yield
        finally:
            loop.call_soon_threadsafe(stop.set)
            thread.join()
