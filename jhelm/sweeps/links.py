"""The TCP links of a sweep over several hosts: each process has one, to process 0.

The processes trade only rows of numbers, so they need none of JAX's distributed runtime, which
aborts a whole process when it loses a peer and takes SIGTERM for its own.
"""

import contextlib
import re
import socket
import struct
import time
from typing import Any

from jhelm.errors import InputError, SolveError

JOIN_SECONDS = 300
_GREETING = b"jhelm sweep 1"
_HELLO = struct.Struct(f"<{len(_GREETING)}sqq")
_LENGTH = struct.Struct("<q")
_LONGEST_MESSAGE = 1 << 32
_GONE = -1
# The kernel gives up on a host that has taken in nothing for 30 s. It answers for a busy process.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 4, "TCP_USER_TIMEOUT": 30_000}


class Links:
    """This process's links, which are made once all the processes have come."""

    def __init__(self, coordinator: Any, processes: Any, process_id: Any) -> None:
        self._address = _checked_address(coordinator, processes, process_id)
        self._name, self.count, self.index = coordinator, processes, process_id
        self._peers: dict[int, socket.socket] = {}
        try:
            (self._dial if process_id else self._listen)(time.monotonic() + JOIN_SECONDS)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for link in self._peers.values():
            link.close()

    def exchange(self, message: bytes) -> list[bytes | None]:
        """The message of every process, in order. None stands for one that is gone."""
        if self.index:
            _send(self._peers[0], [message])
            return [_receive(self._peers[0]) for _ in range(self.count)]
        messages = [message, *(_receive(self._peers[k]) for k in range(1, self.count))]
        for link in self._peers.values():
            _send(link, messages)
        return messages

    def _listen(self, deadline: float) -> None:
        family = socket.AF_INET6 if ":" in self._address[0] else socket.AF_INET
        try:
            server = socket.create_server(self._address, family=family, backlog=self.count + 8)
        except OSError as error:
            raise InputError(f"cannot listen on {self._name}: {error.strerror}") from error
        with server:
            while missing := [k for k in range(1, self.count) if k not in self._peers]:
                server.settimeout(max(deadline - time.monotonic(), 1e-3))
                try:
                    self._admit(server.accept()[0])
                except TimeoutError:
                    raise SolveError(
                        f"process {missing[0]} did not join at {self._name} in {JOIN_SECONDS} s"
                    ) from None

    def _admit(self, link: socket.socket) -> None:
        """Take in a process of ours, tell it why not, or hang up on a stranger."""
        link.settimeout(5)
        hello = _read(link, _HELLO.size)
        greeting, count, index = _HELLO.unpack(hello) if hello else (b"", 0, 0)
        if greeting != _GREETING:
            link.close()
            return
        fault = ""
        if count != self.count:
            fault = f"process {index} was given --processes {count}, and process 0 {self.count}"
        elif index in self._peers or not 0 < index < count:
            fault = f"two processes were given --process-id {index}"
        _send(link, [fault.encode()])
        if fault:
            link.close()
            raise InputError(fault)
        self._peers[index] = _kept_alive(link)

    def _dial(self, deadline: float) -> None:
        while not self._peers:
            try:
                self._peers[0] = socket.create_connection(self._address, 10)
            except OSError as error:
                if time.monotonic() > deadline:
                    raise SolveError(
                        f"process 0 could not be reached at {self._name} in {JOIN_SECONDS} s "
                        f"({error.strerror or error})"
                    ) from None
                time.sleep(0.2)
        link = self._peers[0]
        link.settimeout(max(deadline - time.monotonic(), 10))
        with contextlib.suppress(OSError):
            link.sendall(_HELLO.pack(_GREETING, self.count, self.index))
        if (fault := _receive(link)) is None:
            raise SolveError(f"what answers at {self._name} is not process 0 of a sweep")
        if fault:
            raise InputError(fault.decode(errors="replace"))
        _kept_alive(link)


def _checked_address(coordinator: Any, processes: Any, process_id: Any) -> tuple[str, int]:
    if coordinator is None or processes is None or process_id is None:
        raise InputError("give all of --coordinator, --processes and --process-id, or none")
    found = re.fullmatch(r"(.+):(\d{1,5})", str(coordinator))
    if not found or not 0 < int(found[2]) < 65536:
        raise InputError(f"write the coordinator as HOST:PORT, got {coordinator!r:.60}")
    if not isinstance(processes, int) or not 0 < processes < 65536:
        raise InputError(f"--processes must be from 1 to 65,535, got {processes!r:.60}")
    if not isinstance(process_id, int) or not 0 <= process_id < processes:
        raise InputError(f"--process-id must be from 0 to --processes less 1, got {process_id}")
    return found[1].strip("[]"), int(found[2])


def _kept_alive(link: socket.socket) -> socket.socket:
    """The link, set to wait for a slow process as long as it takes, but not for a dead host."""
    link.settimeout(None)
    link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in (_KEEPALIVE | {"TCP_NODELAY": 1}).items():
        if hasattr(socket, name):
            link.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    return link


def _send(link: socket.socket, messages: list[bytes | None]) -> None:
    """Send each message after its length. A broken link shows when it is next read."""
    with contextlib.suppress(OSError):
        for message in messages:
            length = _GONE if message is None else len(message)
            link.sendall(_LENGTH.pack(length) + (message or b""))


def _receive(link: socket.socket) -> bytes | None:
    head = _read(link, _LENGTH.size)
    length = _LENGTH.unpack(head)[0] if head else _GONE
    return _read(link, length) if 0 <= length <= _LONGEST_MESSAGE else None


def _read(link: socket.socket, count: int) -> bytes | None:
    """Exactly this many bytes, or None if the link breaks first."""
    data = bytearray()
    with contextlib.suppress(OSError):
        while len(data) < count and (part := link.recv(min(count - len(data), 1 << 20))):
            data += part
    return bytes(data) if len(data) == count else None
