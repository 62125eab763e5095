"""How to run a robot from its battery with USB plugged in too. docs/hardware.md has the sources."""

import math
from collections.abc import Iterator

from microslam.settings import Settings
from microslam_host.settings import boards
from microslam_host.settings.rangers import MODELS

_PICO_MA, _RADIO_MA, _ESP32_MA = 100, 200, 500
_START_MA = {"ld19": 300, "ld06": 300}  # by their datasheets
_ALLOWED_MA = 1000  # for any other sensor, or a servo


def notes(settings: Settings, is_kit: bool) -> Iterator[str]:
    board, ranger = boards.profile(settings["board"]["id"]), settings["ranger"]
    on_5_v = MODELS[ranger["model"]].supply.startswith("5 V")
    loads = ["the sensor"] * on_5_v + ["the servo"] * (ranger.get("servo_pin") is not None)
    load, load_ma = " and ".join(loads), _START_MA.get(ranger["model"], _ALLOWED_MA) * len(loads)
    yield "Power, from a battery and with USB plugged in or not:"
    if is_kit or "based_on" in board:
        yield "  The board runs from its own battery input. Put no other supply on its 5 V pins."
        if loads:
            yield f"  Allow {load_ma} mA at 5 V for {load}, from the battery and not from USB."
        return
    esp32 = board["image"]["chip"].startswith("ESP32")
    board_ma = _ESP32_MA if esp32 else _PICO_MA + _RADIO_MA * boards.has_radio(board["id"])
    amps = math.ceil(1.5 * (board_ma + load_ma) / 500) / 2
    yield f"  battery + --> switch --> a 5 V regulator of {amps:g} A or more"
    if settings["motors"]:
        yield "  switch    --> the motor driver; allow both motors' stall current"
    if loads:
        yield f"  5 V       --> {load}; allow {load_ma} mA"
    if esp32:
        yield f"  5 V       --> a jumper --> the board's 5V or VIN pin; allow {board_ma} mA"
        yield "  Pull the jumper before you plug in USB: on many boards that pin feeds the port."
    else:
        yield f"  5 V       --> a Schottky diode --> VSYS (pin 39); allow {board_ma} mA"
        yield "  The diode's band faces VSYS. Leave VBUS (pin 40) open: it would feed the port."
