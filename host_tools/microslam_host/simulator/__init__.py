"""A simulated robot, and a board that runs the unmodified firmware on it.

`robot` and all that it imports is physics alone. `board`, `usb` and `port` are the microcontroller
that the stand-ins for MicroPython's modules talk to. `owner` runs a main.py on it.
`kernels` runs the firmware's viper functions as machine code; `kernel_ir` translates them,
for the host and for `setup.compiler` alike.
"""
