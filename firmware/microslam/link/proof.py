"""How a host on TCP shows that it holds the robot's key, without sending it."""

from hashlib import sha256

CHALLENGE_BYTES = 16
PROOF_BYTES = 32
WELCOME = b"\xfa"  # the board's reply to a right proof
_BLOCK_BYTES = 64


def proof(key: str, challenge: bytes) -> bytes:
    """HMAC-SHA-256, which MicroPython lacks."""
    block = key.encode()
    block = sha256(block).digest() if len(block) > _BLOCK_BYTES else block
    block += bytes(_BLOCK_BYTES - len(block))
    inner = sha256(bytes(byte ^ 0x36 for byte in block) + challenge).digest()
    return sha256(bytes(byte ^ 0x5C for byte in block) + inner).digest()


def matches(given: bytes, expected: bytes) -> bool:
    """Takes the same time wherever the two differ."""
    return len(given) == len(expected) and not sum(a ^ b for a, b in zip(given, expected))
