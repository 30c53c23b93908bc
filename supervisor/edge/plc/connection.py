"""One connection to a PLC, in a thread of its own, for all the reactors on that PLC.

A write that timed out may still be applied, and nothing can recall it. So only one request is ever
under way, none is repeated, and a command's heartbeat is sent only after the server has confirmed
its values. Values that arrive late then come without a new heartbeat, and the PLC ignores them. A
heartbeat that arrives late can only confirm the newest values.
"""

import asyncio
import math
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from supervisor.config.gateway_addresses import Server
from supervisor.edge.plc.driver import TIMEOUT, Driver, Lost, News, Receipts, Scan, Tag

_REDIAL_AFTER = (0.25, 0.5, 1.0, 2.0)
_LONGEST_OPENING = 15.0  # s; a small PLC takes several for the cryptography
_LONGEST_CLOSING = 1.0


@dataclass(frozen=True, eq=False)
class Member:
    """A reactor, as its connection sees it."""

    device: int
    tags: frozenset[str]
    written: frozenset[str]
    heartbeat: str | None
    """The written tag that goes last."""
    poll: float
    tell: Callable[[News], None]
    """It is called in the connection's thread."""

    def tag(self, name: str) -> Tag:
        return Tag(self.device, name)


class _Order(NamedTuple):
    values: Mapping[str, object]
    expires: float


class Connection:
    """Its public methods are for the thread that made it."""

    def __init__(self, server: Server, make_driver: Callable[[], Driver]) -> None:
        self.members: tuple[Member, ...] = ()
        self._server, self._make_driver = server, make_driver
        self._orders: dict[Member, _Order] = {}
        self._scanned_at, self._failures, self._closed = -math.inf, 0, False
        self._loop, self._work = asyncio.new_event_loop(), asyncio.Event()
        # The libraries' own tasks fail along with a connection, which is reported once.
        self._loop.set_exception_handler(lambda *_: None)
        self._task = self._loop.create_task(self._serve())
        self.thread = threading.Thread(target=self._run, name=str(server), daemon=True)

    def join(self, member: Member) -> None:
        self.members += (member,)
        if self.thread.ident is None:
            self.thread.start()
        self._loop.call_soon_threadsafe(self._scan_now)

    def leave(self, member: Member) -> None:
        """Its last command is still written."""
        self.members = tuple(other for other in self.members if other is not member)

    def post(self, member: Member, values: Mapping[str, object], lifetime: float) -> None:
        """Replace the member's unsent command. It is not sent after `lifetime`."""
        order = _Order(values, time.monotonic() + lifetime)
        self._loop.call_soon_threadsafe(self._take, member, order)

    def close(self) -> None:
        self._closed = True
        with suppress(RuntimeError):  # the thread has just seen that, and closed its loop
            self._loop.call_soon_threadsafe(self._work.set)

    def _scan_now(self) -> None:
        self._scanned_at = -math.inf
        self._work.set()

    def _take(self, member: Member, order: _Order) -> None:
        self._orders[member] = order
        self._work.set()

    def _run(self) -> None:
        self._loop.run_until_complete(self._task)
        self._loop.close()

    async def _serve(self) -> None:
        while not self._closed:
            driver = self._make_driver()
            try:
                async with asyncio.timeout(_LONGEST_OPENING):
                    await driver.open()
                await self._exchange(driver)
            except Exception as error:
                self._failures += 1
                lost = Lost(f"{self._server}: {driver.explain(error)}")
                for member in self.members:
                    member.tell(lost)
            with suppress(Exception):
                async with asyncio.timeout(_LONGEST_CLOSING):
                    await driver.close()
            if not self._closed:
                await asyncio.sleep(_REDIAL_AFTER[min(self._failures, len(_REDIAL_AFTER)) - 1])

    async def _exchange(self, driver: Driver) -> None:
        """Reads and writes take turns. Nothing meant for an earlier connection is written."""
        self._orders.clear()
        self._scanned_at = -math.inf
        while not self._closed or self._orders:
            self._work.clear()
            poll = min((member.poll for member in self.members), default=TIMEOUT)
            if time.monotonic() >= self._scanned_at + poll:
                await self._scan(driver)
                self._failures = 0
            if self._orders:
                await self._write(driver)
            elif not self._closed:
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._scanned_at + poll - time.monotonic()):
                        await self._work.wait()

    async def _scan(self, driver: Driver) -> None:
        members, wall = self.members, time.time()
        self._scanned_at = at = time.monotonic()
        tags = frozenset(m.tag(name) for m in members for name in m.tags)
        written = frozenset(m.tag(name) for m in members for name in m.written)
        values = await driver.read(tags, written)
        for member in members:
            member.tell(Scan(at, wall, {name: values[member.tag(name)] for name in member.tags}))

    async def _write(self, driver: Driver) -> None:
        orders, self._orders = self._orders, {}
        refusals: dict[Member, dict[str, str | None]] = {member: {} for member in orders}
        for beats in (False, True):
            now = time.monotonic()
            due = [
                (member, name, value)
                for member, order in orders.items()
                if now < order.expires and not any(refusals[member].values())
                for name, value in order.values.items()
                if (name == member.heartbeat) == beats
            ]
            if due:
                answers = await driver.write({m.tag(name): value for m, name, value in due})
                for member, name, _ in due:
                    refusals[member][name] = answers[member.tag(name)]
        for member, answered in refusals.items():
            member.tell(Receipts(answered))
