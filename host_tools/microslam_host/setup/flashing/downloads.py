"""Which MicroPython image a robot needs, and where to get it."""

from pathlib import PurePath

from microslam_host.settings import Settings, boards

_OFFICIAL_URL = "https://micropython.org/download"
_ULAB_URL = "https://github.com/v923z/micropython-builder/releases"
_ULAB_BUILD_URL = "https://github.com/v923z/micropython-ulab#compiling"


def download_page(target: boards.ImageTable) -> str:
    """Where the official images are for a profile's `image` table."""
    return f"{_OFFICIAL_URL}/{PurePath(target['file']).stem}"


def ulab_source(target: boards.ImageTable) -> str:
    """How to come by an image that has ulab."""
    if target.get("with_ulab", True):
        return f"download {target['file']} from {_ULAB_URL}"
    return f"build {target['file']} as {_ULAB_BUILD_URL} says"


def needs_ulab(settings: Settings) -> str | None:
    """What in these settings takes the real ulab, if anything does."""
    slam, ranger = settings["slam"], settings["ranger"]
    if "cone_deg" in ranger:
        return f'mapping with ranger.model = "{ranger["model"]}"'
    if slam["filter"] != "grid":
        return f'slam.filter = "{slam["filter"]}"'
    if slam["resampler"] == "sharing":
        return 'slam.resampler = "sharing"'
    return None
