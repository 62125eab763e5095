"""Runs on MicroPython's Unix port: a board's raw REPL, with a folder as its whole file system.

Arguments: the folder, and how many Ctrl-Cs to miss, as a board does while it boots.
"""

import sys

import vfs

BANNER = b"raw REPL; CTRL-B to exit\r\n>"


class Folder:
    """With a root of its own, VfsPosix cannot rename: it keeps both paths in one buffer."""

    def __init__(self, root):
        self._root, self._whole, self._part = root, vfs.VfsPosix(), vfs.VfsPosix(root)

    def __getattr__(self, name):
        return getattr(self._part, name)

    def rename(self, old, new):
        self._whole.rename(self._root + "/" + old, self._root + "/" + new)


vfs.umount("/")
vfs.mount(Folder(sys.argv[1]), "/")
deaf = int(sys.argv[2])
read, write = sys.stdin.buffer.read, sys.stdout.buffer.write
code, scope, stopped = bytearray(), {}, False
while key := read(1):
    if key == b"\x03":
        deaf -= 1
        stopped = deaf < 0
    elif not stopped:
        write(b"\xfa\x01 a frame \x04\xfa")
    elif key == b"\x01":
        write(b"R\x00" if code == b"\x05A" else BANNER)
        code = bytearray()
    elif key == b"\x04" and not code:
        scope = {}
        write(b"soft reboot\r\n" + BANNER)
    elif key == b"\x04":
        write(b"OK")
        try:
            exec(bytes(code), scope)
            write(b"\x04")
        except Exception as error:
            write(b"\x04")
            sys.print_exception(error)
        write(b"\x04>")
        code = bytearray()
    else:
        code += key
