"""Tells the host of the bumper, the cliff sensors and the battery. Other robots do not load it."""

from microslam.link.body import CHARGING, SENSES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.app.mapper import Mapper
    from microslam.drivers.hardware import Hardware


class Senses:
    def __init__(self, hardware: "Hardware") -> None:
        self._hardware, self._told = hardware, 0
        self._charging = False

    def tell(self, mapper: "Mapper", anyhow: bool = False) -> None:
        contacts, motors = self._hardware.contacts, self._hardware.motors
        battery = self._hardware.battery
        if battery and (anyhow or battery.charging != self._charging):
            self._charging = battery.charging
            mapper.outbox.send(CHARGING, (battery.charging,))
        # A supervisor has just read them.
        bits = motors.touching | motors.touched if motors else contacts.read() if contacts else 0
        if anyhow or bits != self._told:
            self._told = bits
            cliff, bumper = divmod(bits, contacts.first_cliff if contacts else 1)
            fields = mapper.time_ms, bumper, cliff, battery.mv if battery else 0
            mapper.outbox.send(SENSES, fields)
