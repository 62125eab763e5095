"""Resamplers by name. Each is a module of `resamplers`, so only the chosen one takes memory."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from microslam.slam.particles import Resampler

NAMES = ("gespir", "gespir_literal", "systematic", "sir", "partial", "sharing")


def resampler(name: str) -> "Resampler":
    if name not in NAMES:
        raise ValueError("slam.resampler is '%s'; choose from %s" % (name, ", ".join(NAMES)))
    module = __import__("microslam.slam.resamplers." + name, None, None, ("resample",))
    chosen: Resampler = module.resample
    return chosen
