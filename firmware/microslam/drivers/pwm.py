"""PWM for motors. All of it has one frequency, because neighbouring pins share a counter."""

import usys
from machine import PWM, Pin


def open_pwm(pin: Pin) -> PWM:
    # 20 kHz is above hearing. MicroPython 1.24.0 reaches only 2.4 kHz on an ESP32-S3 or C3.
    limited = usys.platform == "esp32" and usys.implementation.version[:3] == (1, 24, 0)
    return PWM(pin, freq=2000 if limited else 20000, duty_u16=0)
