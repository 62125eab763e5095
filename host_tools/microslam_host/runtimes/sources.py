"""The firmware's source, for interpreters that are to run its kernels as bytecode."""

from microslam_host.paths import FIRMWARE_PACKAGE


def without_viper() -> dict[str, str]:
    """Each module's text, by paths such as "microslam/geometry.py"."""
    return {
        path.relative_to(FIRMWARE_PACKAGE.parent).as_posix(): path.read_text("utf-8").replace(
            "@micropython.viper", ""
        )
        for path in sorted(FIRMWARE_PACKAGE.rglob("*.py"))
    }
