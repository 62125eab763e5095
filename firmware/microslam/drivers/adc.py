"""An analogue input, in millivolts."""

import usys
from machine import ADC, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def open_adc(number: int) -> "Callable[[], int]":
    if usys.platform == "rp2":
        read = ADC(Pin(number)).read_u16
        return lambda: read() * 3300 >> 16
    # Each ESP32 has a reference of its own, which only `read_uv` allows for.
    read = ADC(Pin(number), atten=ADC.ATTN_11DB).read_uv
    return lambda: read() // 1000
