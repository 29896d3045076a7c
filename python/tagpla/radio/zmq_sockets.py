"""One direction of the ZeroMQ link: PUSH to PULL, with bare cf32 samples in each message."""

import contextlib
import logging
import socket
import struct
import sys
import threading
import time
from pathlib import Path

import numpy as np
import zmq
from zmq.utils.monitor import recv_monitor_message

from ..errors import Fault, InputError
from .live_blocks import NO_SAMPLES, POLL_S, WAIT_S, Samples, Sender, padded

_log = logging.getLogger(__name__)

_MOST_MESSAGE_BYTES = 1 << 24
_SAMPLES_PER_MESSAGE = 1 << 16
_QUEUED_MESSAGES = 8
_RECONNECT_MS = 20
_GRACE_S = 1.0
_WAIT_MS = round(1000 * WAIT_S)
_UNIX_FAMILY = getattr(socket, "AF_UNIX", -1)


def _check_path_is_free(path: Path) -> None:
    """ZeroMQ deletes whatever it finds at the path, be it a file or a socket in use."""
    if path.is_socket():
        with socket.socket(_UNIX_FAMILY) as probe:
            probe.settimeout(_GRACE_S)
            if probe.connect_ex(str(path)) == 0:
                raise OSError("Address already in use")
    elif path.exists():
        raise OSError("a file of that name exists")


def _numeric(endpoint: str) -> str:
    """ZeroMQ listens only on numeric addresses, and connects to an unknown name in silence."""
    host, _, port = endpoint.removeprefix("tcp://").rpartition(":")
    if host == "*" or host.startswith("["):
        return endpoint
    return f"tcp://{socket.gethostbyname(host)}:{port}"


class _End:
    """A socket, the connections under it, and a lock that lets any thread close it."""

    def __init__(self, kind: int, endpoint: str, listen: bool) -> None:
        self.is_closed = False
        self._endpoint = endpoint
        self._listens = listen
        self._lock = threading.Lock()
        self._connections: set[int] = set()
        self._dropped_at: float | None = None
        self._context = zmq.Context()
        self._socket = self._context.socket(kind)
        self._socket.hwm = _QUEUED_MESSAGES
        self._socket.copy_threshold = 0
        self._socket.setsockopt(zmq.MAXMSGSIZE, _MOST_MESSAGE_BYTES)
        self._socket.setsockopt(zmq.RECONNECT_IVL, _RECONNECT_MS)
        self._socket.setsockopt(zmq.IPV6, endpoint.startswith("tcp://["))
        # A sender then queues nothing for a peer that is not there.
        self._socket.setsockopt(zmq.IMMEDIATE, kind == zmq.PUSH)
        self._events = self._socket.get_monitor_socket(
            zmq.EVENT_ACCEPTED
            | zmq.EVENT_CONNECTED
            | zmq.EVENT_DISCONNECTED
            | zmq.EVENT_CONNECT_RETRIED
        )
        # ZeroMQ stalls when this queue fills, as it would while the flowgraph is idle.
        self._events.setsockopt(zmq.RCVHWM, 0)
        try:
            self._attach()
        except InputError:
            self.close()
            raise
        except (OSError, UnicodeError, zmq.ZMQError) as error:
            self.close()
            cure = "Stop the program that has it, or give" if listen else "Give"
            raise InputError(
                f"cannot {'listen on' if listen else 'connect to'} {endpoint}: {error}. "
                f"{cure} both ends another address, such as --radio zmq:6000"
            ) from error

    def _attach(self) -> None:
        endpoint = self._endpoint
        if endpoint.startswith("tcp://"):
            endpoint = _numeric(endpoint)
        elif _UNIX_FAMILY < 0 or not zmq.has("ipc"):
            raise InputError("this system has no ipc:// sockets. Give a port, as in zmq:6000")
        elif self._listens:
            _check_path_is_free(Path(endpoint.removeprefix("ipc://")))
        (self._socket.bind if self._listens else self._socket.connect)(endpoint)

    def _follow_connections(self) -> None:
        while self._events.poll(0):
            event = recv_monitor_message(self._events)
            self._dropped_at = None
            if event["event"] == zmq.EVENT_DISCONNECTED:
                self._connections.discard(int(event["value"]))
                self._dropped_at = None if self._listens else time.monotonic()
            elif event["event"] != zmq.EVENT_CONNECT_RETRIED:
                self._connections.add(int(event["value"]))
        # ZeroMQ tries again at once, unless the peer broke the protocol. Then it gives up.
        if self._dropped_at is not None and time.monotonic() - self._dropped_at > _GRACE_S:
            raise Fault(
                f"the peer at {self._endpoint} sent a message of more than "
                f"{_MOST_MESSAGE_BYTES >> 20} MiB, or is not a ZeroMQ PUSH or PULL socket"
            )

    def close(self) -> None:
        self.is_closed = True
        with self._lock:
            if not self._socket.closed:
                self._socket.disable_monitor()
                self._context.destroy(linger=0)


class Puller(_End):
    def __init__(self, endpoint: str, listen: bool) -> None:
        super().__init__(zmq.PULL, endpoint, listen)

    def read(self) -> Samples | None:
        if self.is_closed:
            return None
        with self._lock:
            if self.is_closed:
                return None
            if not self._socket.poll(_WAIT_MS):
                self._follow_connections()
                return NO_SAMPLES
            message = self._socket.recv()
        if len(message) % NO_SAMPLES.itemsize:
            raise Fault(
                f"a message of {len(message)} bytes on {self._endpoint} is not whole cf32 samples. "
                "Set the sender to complex samples, with no tags"
            )
        return np.frombuffer(message, np.complex64)


class Pusher(_End, Sender):
    """Sends each burst with `silence` samples after it, as fast as the peer takes them.

    It waits for an absent peer for ever, unless bursts are `perishable`. Those are dropped when
    a newer one comes, or after a moment.
    """

    def __init__(self, endpoint: str, listen: bool, silence: int, perishable: bool) -> None:
        super().__init__(zmq.PUSH, endpoint, listen)
        self._silence = silence
        self._perishable = perishable
        self._unsent = NO_SAMPLES
        self._loaded_at = 0.0
        self._last_message = zmq.MessageTracker()
        self._alone_since: float | None = None
        self._has_warned = False

    def load(self, burst: Samples) -> None:
        self._unsent = padded(burst, 0, self._silence)
        self._loaded_at = time.monotonic()

    def advance(self) -> bool:
        with self._lock:
            if self.is_closed:
                return False
            if len(self._unsent) and self._socket.poll(_WAIT_MS, zmq.POLLOUT):
                self._send_one_message()
            if not len(self._unsent):
                return True
            self._follow_connections()
            self._report_absence()
            return self._perishable and not self._connections

    def _send_one_message(self) -> None:
        with contextlib.suppress(zmq.Again):
            message = self._unsent[:_SAMPLES_PER_MESSAGE]
            self._last_message = self._socket.send(message, zmq.NOBLOCK, copy=False, track=True)
            self._unsent = self._unsent[_SAMPLES_PER_MESSAGE:]
            self._alone_since = None

    def _report_absence(self) -> None:
        if self._connections or self._has_warned:
            return
        self._alone_since = self._alone_since or self._loaded_at
        if time.monotonic() - self._alone_since > _GRACE_S:
            self._has_warned = True
            _log.warning("waiting for the other end on %s", self._endpoint)

    def drain(self) -> bool:
        if len(self._unsent):
            # Only a perishable burst gets here unsent.
            if time.monotonic() - self._loaded_at <= _GRACE_S:
                return False
            self._report_absence()
            self._unsent = NO_SAMPLES
        with self._lock:
            if self.is_closed:
                return False
            self._follow_connections()
            if self._last_message.done and not any(map(_bytes_in_kernel, self._connections)):
                return True
        time.sleep(POLL_S)
        return False

    def halt(self) -> None:
        self._unsent = NO_SAMPLES


def _bytes_in_kernel(descriptor: int) -> int:
    """What the peer has yet to take. On Linux, a busy ZeroMQ peer loses that if we hang up.

    There a hang-up reaches ZeroMQ even while it has stopped reading, and ends the connection.
    """
    if sys.platform == "linux":
        with contextlib.suppress(ImportError, OSError):
            import fcntl
            import termios

            return int(struct.unpack("i", fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4)))[0])
    return 0
