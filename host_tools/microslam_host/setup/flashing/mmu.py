"""Whether an ESP32 can run its code in place, as a trial of its MMU driver on the board shows."""

from mpremote.transport import TransportError

from microslam.settings import Settings
from microslam_host.errors import UserError
from microslam_host.settings import boards
from microslam_host.setup.compiler.build import firmware_sources
from microslam_host.setup.flashing.repl import Repl

_DRIVERS = {"ESP32": "mmu_esp32", "ESP32-C3": "mmu_esp32c3", "ESP32-S3": "mmu_esp32s3"}
# It is there during a trial, so one that crashes the board is not made again.
_MARK = "microslam-mmu-failed"
_HAS_PSRAM = """
import esp32
print(any(heap[0] > 500_000 for heap in esp32.idf_heap_info(esp32.HEAP_DATA)))
"""
_TRIAL = """
def trial(source, mark):
    import flashbdev, machine, os, struct, vfs
    vfs.VfsLfs2(flashbdev.bdev)
    _, _, start, _, _, encrypted = flashbdev.bdev.info()
    if encrypted or mark in os.listdir("/"):
        return False
    driver, block, same = {}, bytearray(256), True
    exec(source, driver)
    open("/" + mark, "w").close()
    flashbdev.bdev.readblocks(0, block, 0)
    for top in driver["TOPS"]:
        interrupts = machine.disable_irq()
        try:
            same = same and driver["map_page"](top, start >> 16, start >> 16)
        finally:
            machine.enable_irq(interrupts)
        for at, word in enumerate(struct.unpack("<64I", block)):
            same = same and machine.mem32[top + (start & 0xFFFF) + 4 * at] & 0xFFFFFFFF == word
    os.remove("/" + mark)
    return bool(same)
try:
    print(trial(%r, %r))
except Exception:
    pass
"""


def needs_mmu(board: Repl, settings: Settings) -> bool:
    """Whether its memory was reckoned for code that runs through the MMU. With PSRAM none does."""
    return _chip(settings) in _DRIVERS and board.printed_by(_HAS_PSRAM) == "False"


def mmu_works(board: Repl, settings: Settings) -> bool:
    """Whether the files are in littlefs, unencrypted, and read the same through both buses."""
    source = firmware_sources()[f"microslam.drivers.{_DRIVERS[_chip(settings)]}"]
    try:
        return board.printed_by(_TRIAL % (source, _MARK)) == "True"
    except (TransportError, OSError) as error:
        raise UserError(
            f"{board.port}: the board stopped during a trial of running code from flash; reset it "
            "and flash again, and the code will stay in RAM"
        ) from error


def _chip(settings: Settings) -> str:
    return boards.profile(settings["board"]["id"])["image"]["chip"]
