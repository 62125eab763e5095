"""Watch a robot map, and drive it, in a web page; or open a recording or a saved map.

Viewing a port also records it. The page is served to this computer alone unless --host says
otherwise, and then its address holds a secret token. The login for --mqtt comes from
MICROSLAM_MQTT_USERNAME and MICROSLAM_MQTT_PASSWORD.

examples:
  microslam view
  microslam view /dev/ttyACM0 --out kitchen.mcap
  microslam view kitchen.mcap
  microslam view maps/map-1.msm
  microslam view --virtual                  drive a simulated robot
  microslam view --virtual --world map.yaml
  microslam view --host 0.0.0.0             for a phone on the same network
  microslam view --mqtt mqtt://broker       as a vacuum in Home Assistant
"""

import argparse
from pathlib import Path

from microslam_host.commands.usage import add_out
from microslam_host.commands.usage.demo import configure_robot
from microslam_host.errors import UserError
from microslam_host.mqtt.broker import Broker
from microslam_host.viewer.access import LOOPBACK, USUAL_PORT, Access

FOXGLOVE_PORT = 8765
MQTT_NAME, MQTT_PREFIX = "Robot", "homeassistant"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "port",
        nargs="?",
        metavar="PORT | FILE",
        help="a device, a pyserial URL, an .mcap or an .msm file; default: find the board",
    )
    add("--virtual", action="store_true", help="a simulated robot in a flat, to drive or to send")
    add("--world", type=Path, metavar="MAP.yaml", help="a Nav2 map, in place of the flat")
    configure_robot(parser)
    add_out(parser, optional=True)
    add("--wait", action="store_true", help="wait for a board to be plugged in")
    add("--host", default=LOOPBACK, metavar="ADDRESS", help=f"to listen on; default: {LOOPBACK}")
    add("--http-port", type=_port_number, metavar="N", help=f"default: {USUAL_PORT}, if it is free")
    add("--token", help="a token of your own, so that a bookmark lasts; default: a random one")
    add("--no-browser", action="store_true", help="only print the page's address")
    add("--foxglove", action="store_true", help="also serve the recording's topics live")
    add("--foxglove-host", metavar="ADDRESS", help=f"to listen on; default: {LOOPBACK}")
    add("--foxglove-port", type=_port_number, metavar="N", help=f"default: {FOXGLOVE_PORT}")
    add("--mqtt", metavar="URL", help="Home Assistant's broker: mqtt://HOST[:PORT] or mqtts://...")
    add(
        "--mqtt-ca", type=Path, metavar="FILE", help="the authority to trust; default: the system's"
    )
    add("--mqtt-name", metavar="NAME", help=f"one for each robot; default: {MQTT_NAME}")
    add("--mqtt-prefix", metavar="TOPIC", help=f"for discovery; default: {MQTT_PREFIX}")
    add("--json", action="store_true", help="print the address and the recordings as JSON lines")


def _port_number(text: str) -> int:
    if not (text.isdecimal() and int(text) < 65536):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port number")
    return int(text)


def check(options: argparse.Namespace) -> None:
    Access(options.host, options.token)
    if options.world and not options.virtual:
        raise UserError("--world is the home of a simulated robot; add --virtual")
    for name in ("robot", "start", "flaws", "physics", "main", "storage"):
        if getattr(options, name) and not options.virtual:
            raise UserError(f"--{name} is for a simulated robot; add --virtual")
    if not options.foxglove and (options.foxglove_host or options.foxglove_port is not None):
        raise UserError("--foxglove-host and --foxglove-port need --foxglove")
    if options.mqtt is not None:
        Broker.of(options.mqtt, options.mqtt_ca)
    elif options.mqtt_ca or options.mqtt_name or options.mqtt_prefix:
        raise UserError("--mqtt-ca, --mqtt-name and --mqtt-prefix need --mqtt")
    if options.virtual and options.port:
        raise UserError(f"--virtual is a source of its own; leave out {options.port}")
