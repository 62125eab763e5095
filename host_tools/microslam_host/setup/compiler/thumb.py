"""Kernels as optimised Thumb code, for ARM chips.

Viper keeps all but three variables on the stack and optimises nothing, so LLVM's code from the
same source is several times quicker and smaller. A board calls it as it would viper's.
"""

import ast
from collections.abc import Callable
from functools import cache

from llvmlite import binding, ir

from microslam_host.simulator.kernel_ir import DIVIDE, INT, TYPES, KernelWriter, declare

# Takes a module's name and a name in that module. Gives the kernel, and the module it is from.
Lookup = Callable[[str, str], tuple[str, ast.FunctionDef]]

_TRIPLE = "thumbv6m-none-eabi"  # The larger ARM cores run it too.
_WORDS = TYPES["ptr32"]
_SPARING_THRESHOLD = 25  # half of LLVM's for small code

# MicroPython's native interface, which is fixed for each version of the .mpy format.
_TO_CONSTANTS = (1, 3)  # words: from a function to its context, and on to its module's constants
_FROM_OBJECT, _CHECK_ARGUMENTS, _FLOOR_DIVIDE = 3, 44, 46
_AS_POINTER = 4  # which takes an integer too


class _Flags(set[str]):
    """Attributes that llvmlite has no names for. With them, code needs no library and no linker."""

    def _to_list(self, _: object) -> list[str]:
        return ['nounwind optsize "no-builtins" "no-jump-tables"="true"']


def available() -> bool:
    """False with an LLVM that was built for the host alone."""
    try:
        _machine()
    except RuntimeError:
        return False
    return True


def program(module: str, name: str, lookup: Lookup, table_index: int) -> str:
    """One kernel in LLVM's language: its entry point first, then all that it calls.

    The module's constant number `table_index` is the interpreter's table of functions.
    """
    unit = ir.Module()
    unit.triple = _TRIPLE
    entry = ir.Function(unit, ir.FunctionType(INT, [INT, INT, INT, _WORDS]), "entry")

    def define(where: str, alias: str) -> ir.Function:
        home, kernel = lookup(where, alias)
        if (label := f"{home}.{kernel.name}") not in unit.globals:
            function = declare(unit, kernel, label)
            function.linkage = "internal"
            KernelWriter(function, lambda callee: define(home, callee)).write(kernel)
        return unit.globals[label]

    _write_entry(entry, define(module, name), table_index)
    for function in unit.functions:
        function.attributes = _Flags("*")
    return str(unit)


def machine_code(text: str, most_bytes: int | None = None) -> bytes:
    """A `program` as code that runs from any address, starting at its first byte.

    If that takes `most_bytes` or more, fewer of its calls are inlined.
    """
    code = _compile(text)
    return _compile(text, _SPARING_THRESHOLD) if most_bytes and len(code) >= most_bytes else code


def _compile(text: str, inlining_threshold: int | None = None) -> bytes:
    unit = binding.parse_assembly(text)
    unit.data_layout = str(_machine().target_data)
    unit.verify()
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    if inlining_threshold:
        options.inlining_threshold = inlining_threshold
    passes = binding.create_pass_builder(_machine(), options)
    passes.getModulePassManager().run(unit, passes)
    file = binding.ObjectFileRef.from_data(_machine().emit_object(unit))
    sections = {section.name(): section.data() for section in file.sections()}
    if b".rel.text" in sections:
        raise RuntimeError("LLVM made a kernel depend on its address, or on a library")
    code: bytes = sections[b".text"]
    return code


@cache
def _machine() -> binding.TargetMachine:
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    target = binding.Target.from_triple(_TRIPLE)
    return target.create_target_machine(cpu="cortex-m0plus", opt=2, codemodel="small")


def _write_entry(entry: ir.Function, kernel: ir.Function, table_index: int) -> None:
    """Check the arguments, unbox them, call the kernel, and box its result as a small integer."""
    code = ir.IRBuilder(entry.append_basic_block())
    table, given, keywords, objects = entry.args
    for offset in (*_TO_CONSTANTS, table_index):
        table = code.load(code.gep(code.inttoptr(table, _WORDS), [INT(offset)]))

    def runtime(index: int, arguments: int) -> ir.Value:
        address = code.load(code.gep(code.inttoptr(table, _WORDS), [INT(index)]))
        return code.inttoptr(address, ir.FunctionType(INT, [INT] * arguments).as_pointer())

    count = len(kernel.args) - 1
    values = code.alloca(INT, count)
    wrong = code.icmp_signed("!=", code.or_(code.xor(given, INT(count)), keywords), INT(0))
    with code.if_then(wrong):
        code.call(runtime(_CHECK_ARGUMENTS, 3), [given, keywords, INT(count << 17 | count << 1)])

    before, turn, after = code.block, code.append_basic_block(), code.append_basic_block()
    code.cbranch(code.icmp_signed("!=", given, INT(0)), turn, after)
    code.position_at_end(turn)
    at = code.phi(INT)
    boxed, slot = code.load(code.gep(objects, [at])), code.gep(values, [at])
    code.store(code.ashr(boxed, INT(1)), slot)
    with code.if_then(code.not_(code.trunc(boxed, ir.IntType(1)))):
        code.store(code.call(runtime(_FROM_OBJECT, 2), [boxed, INT(_AS_POINTER)]), slot)
    following = code.add(at, INT(1))
    at.add_incoming(INT(0), before)
    at.add_incoming(following, code.block)
    code.cbranch(code.icmp_signed("<", following, given), turn, after)

    code.position_at_end(after)
    arguments = []
    for index, wanted in enumerate(kernel.args[:-1]):
        value = code.load(code.gep(values, [INT(index)]))
        arguments.append(value if wanted.type == INT else code.inttoptr(value, wanted.type))
    result = code.call(kernel, [*arguments, code.bitcast(runtime(_FLOOR_DIVIDE, 2), DIVIDE)])
    code.ret(code.or_(code.shl(result, INT(1)), INT(1)))
