"""Keeps a Pico W's sockets from running lwIP out of memory, where `send` waits for up to 10 s.

It does so even on a non-blocking socket, and nothing in MicroPython tells how much is still
unacknowledged. lwIP's own count does, and it is only read.
"""

from machine import mem16, mem32
from micropython import const
from uctypes import bytes_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from socket import socket

_MOST_UNACKNOWLEDGED_BYTES = const(3000)  # lwIP has 8000 for these, their headers and all else.
_PCB_BYTES = const(200)


def first_send(peer: "socket", data: bytes) -> "Callable[[], int] | None":
    """Send on a new connection. Returns what tells how many more bytes may be sent, if found.

    The place of `snd_buf` differs between builds. It is the field that falls by what is sent.
    """
    pcb = mem32[id(peer) + 4]  # the first field of modlwip.c's socket
    before = bytes_at(pcb, _PCB_BYTES)
    peer.send(data)
    after = bytes_at(pcb, _PCB_BYTES)
    for at in range(0, _PCB_BYTES, 2):
        empty = before[at] | before[at + 1] << 8
        if empty - (after[at] | after[at + 1] << 8) == len(data):
            break
    else:
        return None
    address, least = pcb + at, max(0, empty - _MOST_UNACKNOWLEDGED_BYTES)
    return lambda: (mem16[address] & 0xFFFF) - least
