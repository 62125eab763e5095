"""The sine table that kernels interpolate."""

from array import array
from math import pi, sin

# 256 steps to the turn and a quarter turn more, so that a cosine is the entry 64 further on.
# Q14 plus 16384. Linear interpolation is good to two units.
SINE = array("H", (round(16384 * (1 + sin(step * pi / 128))) for step in range(321)))
