"""The kernels of lib/ulab.py. In bytecode every float is allocated, which is five times slower."""

import micropython
from micropython import const

from microslam.buffers import ptr8

ADD = const(0)
SUBTRACT = const(128)  # the sign's bit
MULTIPLY = const(1)


@micropython.viper
def _store(values: ptr8, at: int, sign: int, power: int, mantissa: int) -> int:
    values[at] = mantissa & 255
    values[at + 1] = (mantissa >> 8) & 255
    values[at + 2] = ((mantissa >> 16) & 127) | ((power & 1) << 7)
    values[at + 3] = sign | (power >> 1)
    return 0


@micropython.viper
def combine(values: ptr8, others: ptr8, size: int, stride: int, operation: int) -> int:
    """IEEE 754 on `size` bytes of float32, in place, but that subnormal numbers count as 0.

    Whatever meets a NaN or an infinity becomes NaN.
    """
    other = 0
    for at in range(0, size, 4):
        sign = values[at + 3] & 128
        power = ((values[at + 3] & 127) << 1) | (values[at + 2] >> 7)
        a = values[at] | (values[at + 1] << 8) | ((values[at + 2] | 128) << 16) if power else 0
        its_sign = (others[other + 3] ^ operation) & 128
        its_power = ((others[other + 3] & 127) << 1) | (others[other + 2] >> 7)
        b = others[other] | (others[other + 1] << 8) | ((others[other + 2] | 128) << 16)
        b = b if its_power else 0
        other += stride
        if power == 255 or its_power == 255:
            _store(values, at, 0, 255, 1 << 22)
            continue
        # The result has three bits more than a mantissa. The last says whether any were lost.
        if operation == MULTIPLY:
            low = (a & 4095) * (b & 4095)
            middle = (a >> 12) * (b & 4095) + (a & 4095) * (b >> 12) + (low >> 12)
            a = (((a >> 12) * (b >> 12)) << 4) + (middle >> 8)
            a |= 1 if (middle & 255) | (low & 4095) else 0
            sign ^= its_sign
            power += its_power - 127
        else:
            opposed = sign ^ its_sign
            gap = power - its_power
            if gap < 0 or (gap == 0 and a < b):
                low = a
                a = b
                b = low
                sign = its_sign
                power = its_power
                gap = -gap
            gap = gap if gap < 27 else 27
            b = ((b << 3) >> gap) | (1 if (b << 3) & ((1 << gap) - 1) else 0)
            a = (a << 3) - b if opposed else (a << 3) + b
        if a >> 27:
            a = (a >> 1) | (a & 1)
            power += 1
        while a and a >> 26 == 0:
            a <<= 1
            power -= 1
        a = (a + 3 + ((a >> 3) & 1)) >> 3
        power += a >> 24
        if a == 0 or power < 1:
            a = 0
            power = 0
        if power > 254:
            a = 0
            power = 255
        _store(values, at, sign, power, a)
    return 0


@micropython.viper
def draw(state: ptr8, values: ptr8, size: int) -> int:
    """Fill `size` bytes with float32 from 0 to 1: the top 24 bits of PCG32's words (O'Neill, 2014).

    `state` has 64 bits each of state, multiplier, increment and scratch, the low byte first.
    """
    for out in range(0, size, 4):
        word = 0
        for bit in range(24):
            at = ((bit + 8 + (state[7] >> 3)) & 31) + 27
            high = state[(at + 18) >> 3] >> ((at + 18) & 7) if at < 46 else 0
            word |= (((state[at >> 3] >> (at & 7)) ^ high) & 1) << bit
        power = 126 if word else 0
        while word and word >> 23 == 0:
            word <<= 1
            power -= 1
        _store(values, out, 0, power, word)
        carry = 0
        for at in range(8):
            state[24 + at] = state[at]
            carry += state[16 + at]
            for bit in range(at + 1):
                carry += state[24 + bit] * state[8 + at - bit]
            state[at] = carry & 255
            carry >>= 8
    return 0
