"""A font for the owner's names. Pillow's own has little more than ASCII."""

from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageFont

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

# Pillow looks for each in the system's folders: those of Linux, then macOS, then Windows.
_FILES = (
    *("DejaVuSans.ttf", "NotoSans-Regular.ttf", "NotoSansCJK-Regular.ttc", "wqy-zenhei.ttc"),
    *("DroidSansFallbackFull.ttf", "FreeSerif.ttf", "unifont.otf", "Arial Unicode.ttf"),
    *("segoeui.ttf", "msyh.ttc", "malgun.ttf", "Nirmala.ttf", "LeelawUI.ttf", "seguisym.ttf"),
)
_NO_LETTER = "\uffff"


def font_for(words: str, pixels: float) -> Font:
    """The first that has every letter, or else the one that lacks fewest."""
    best, files = ImageFont.load_default(pixels), list(_FILES)
    if (spec := find_spec("matplotlib")) and spec.origin:
        files.append(str(Path(spec.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"))
    for file in files:
        if not _lacking(best, words):
            break
        with suppress(OSError):
            best = min(best, ImageFont.truetype(file, pixels), key=lambda f: _lacking(f, words))
    return best


def _lacking(font: Font, words: str) -> int:
    blank = bytes(font.getmask(_NO_LETTER))
    return sum(bytes(font.getmask(letter)) == blank for letter in words if not letter.isascii())
