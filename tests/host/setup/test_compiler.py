import ast
import struct
import symtable

import pytest

from microslam.drivers.rangers import RANGERS
from microslam_host.paths import FIRMWARE_PACKAGE
from microslam_host.settings.rangers import MODELS
from microslam_host.setup.compiler import thumb
from microslam_host.setup.compiler.build import compile_firmware, compile_source, firmware_sources
from microslam_host.setup.compiler.kernels import Kernels
from microslam_host.setup.compiler.mpy import for_running_in_place, function_table
from microslam_host.setup.compiler.renaming import with_short_names
from microslam_host.setup.compiler.slimming import (
    Package,
    names_run,
    without_typing,
    without_unused_constants,
    without_unused_imports,
)
from microslam_host.simulator.lidars import LIDARS


@pytest.mark.parametrize("arch", ["armv6m", "armv7emsp", "xtensawin", "rv32imc"])
def test_every_driver_compiles(arch):
    files = compile_firmware(arch)
    for path in (FIRMWARE_PACKAGE / "drivers").glob("*.py"):
        assert files[f"microslam/drivers/{path.stem}.mpy"].startswith(b"M")


def test_every_lidar_has_a_driver_a_virtual_twin_and_room_for_its_turns():
    for model, twin in LIDARS.items():
        assert model in RANGERS
        assert MODELS[model].beams * (twin.TURNS_PER_S or 5) >= (twin.READINGS_PER_S or 1800)


def test_slimming_puts_numbers_for_constants_and_keeps_every_line_in_its_place():
    sources = {
        "a": "from micropython import const\nSIDE = const(4)\n_HALF = SIDE / 2\nx = -_HALF\n",
        "b": "from a import (\n    SIDE,\n)\nfrom c import H\n\ndef f(y: H): return y**-SIDE\n",
    }
    slim = {name: without_unused_imports(t) for name, t in Package(sources).with_numbers().items()}
    assert slim["a"] == "\nSIDE = 4\n\nx = -(2.0)\n"
    assert slim["b"] == "\n\n\n\n\ndef f(y: H): return y**-(4)\n"


def test_a_kernel_that_breaks_the_rules_is_refused_with_its_line():
    source = "@micropython.viper\ndef k(x: int) -> int:\n    return x.real\n"
    with pytest.raises(SyntaxError, match=r"line 3: a kernel cannot hold `x\.real`"):
        thumb.program("a", "k", Kernels({"a": source}).lookup, 0)


def test_kernels_find_the_interpreters_table_behind_other_constants():
    source = "HALF = 0.5, b'x'\n@micropython.viper\ndef k() -> int:\n    return 1\n"
    assert function_table(compile_source(source, "a.py", "armv6m")) == 1


def test_short_names_leave_alone_what_others_may_call_by_name():
    one = (
        "class A:\n    def __init__(self, size, step=1):\n"
        "        self._own, self._shared, self.open = [size * n for n in (1, step)], 2, 3\n"
        "    def total(self): return sum(self._own) + self._shared\n"
    )
    other = "a = A(5, step=2)\nresult = a.total(), a._shared, a.open\n"
    short = with_short_names({"one": one, "other": other})
    exec(short["one"] + short["other"], scope := {})
    assert scope["result"] == (17, 2, 3)
    assert "_own" not in short["one"] and "size" not in short["one"]


def test_private_names_stay_apart_in_a_class_and_its_ancestors_in_other_modules():
    sources = {
        "base": "class A:\n    def _first(self): return 1\n    def _by_name(self): return 4\n",
        "middle": "class B(A):\n    pass\n",
        "leaf": "class C(B):\n    def _second(self): return 2\n"
        "    def mine(self): return self._second(), getattr(self, '_by_name')()\n",
        "user": "result = C()._first(), *C().mine()\n",
    }
    short = "".join(with_short_names(sources).values())
    exec(short, scope := {})
    assert scope["result"] == (1, 2, 4)
    assert "_first" not in short and "_second" not in short


def test_a_public_constant_stays_only_if_something_still_looks_it_up():
    sources = {"a": "GONE = 1\nKEPT = 2\n", "b": "from a import GONE\nx = GONE + borrow().KEPT\n"}
    slim = without_unused_constants(Package(sources).with_numbers())
    assert slim == {"a": "\nKEPT = 2\n", "b": "\nx = (1) + borrow().KEPT\n"}


def test_a_stub_says_where_in_the_file_its_kernel_lies():
    compiled = compile_source(
        "@micropython.viper\ndef k() -> int:\n    return 7\n", "a.py", "xtensawin"
    )
    laid_out = for_running_in_place(compiled, stubs=True)
    stub = laid_out.index(bytes([8 << 3 | 2, 0, 0, 0, 0]))
    offset, within = struct.unpack_from("<HH", laid_out, stub + 5)
    assert offset == within and offset % 4 == 0 and offset > stub
    assert laid_out[offset:].rstrip(b"\0") in compiled[stub:] and laid_out[offset]


def test_no_module_looks_up_a_global_that_the_build_took_out():
    def missing(text):
        top = symtable.symtable(without_typing(text), "module", "exec")
        tables, bound = [top], {s.get_name() for s in top.get_symbols() if s.is_local()}
        for table in tables:
            tables += table.get_children()
        return {s.get_name() for t in tables for s in t.get_symbols() if s.is_global()} - bound

    sources = Package(firmware_sources()).with_numbers()
    for module, text in with_short_names(without_unused_constants(sources)).items():
        assert missing(text) & names_run(ast.parse(text)) <= missing(sources[module]), module
