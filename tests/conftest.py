import os
from pathlib import Path

import pytest
from hypothesis import settings

import microslam_host  # noqa: F401  (lets the firmware import)

os.environ.setdefault("MICROSLAM_CHECK_KERNELS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings, which is not part of the repository."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the recordings are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def pico_image():
    if "MICROSLAM_PICO_IMAGE" not in os.environ:
        pytest.skip("MICROSLAM_PICO_IMAGE does not name a Pico UF2 image with ulab")
    return Path(os.environ["MICROSLAM_PICO_IMAGE"])
