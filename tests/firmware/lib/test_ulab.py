"""firmware/lib/ulab.py, against real ulab and under the filters."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.slam.rig import settings_with, short_log
from microslam import arithmetic
from microslam.slam import resampling
from microslam_host.errors import UserError
from microslam_host.paths import FIRMWARE_ULAB
from microslam_host.runtimes import pico, wasm
from microslam_host.runtimes.replay import replay
from microslam_host.setup.compiler.build import compile_source
from microslam_host.setup.flashing.downloads import needs_ulab

SOURCE = FIRMWARE_ULAB.read_text("utf-8")
# Of arrays a and b, a number x, an index i and some bytes. No divisor is 0, and no log's argument.
EXPRESSIONS = [
    *(f"a {sign} {other}" for sign in "+-*" for other in ("b", "x", "i")),
    "a / (b * b + 1)",
    "a / (abs(x) + 1)",
    "[len(a), a[i], a[-1 - i]] + a.tolist() + [value for value in b]",
    "stored(a, i, x)",
    "added(a, b)",
    "np.array(range(i + 1)) + np.array(tuple(k % 2 == 0 for k in range(i + 1)))",
    "np.zeros(i + 1)",
    "np.ones(i + 1)",
    "np.full(i + 1, x)",
    "np.frombuffer(raw, dtype=np.uint8, count=i + 1)",
    "(a + b - b) * a",
    "np.sin(a)",
    "np.cos(a)",
    "np.exp(a / 32)",
    "np.log(a * a + 0.25)",
    "np.floor(a)",
    "np.sum(a)",
    "np.dot(a, b)",
    "np.max(a)",
    "np.argmax(a)",
    "np.argmax(np.floor(a / 1024))",  # ties
    "np.floor(np.sin(np.cos(np.log(np.exp(stored(a * 0, i, nan)))))) * x + np.sum(b * nan)",
    "np.exp(np.full(i + 1, -200.0))",
]
# Each line of `cases` gives a line of answers from real ulab, and one from the small module.
COMPARE = """
import json, small, ulab
assert not hasattr(ulab, "__file__"), "no real ulab"
nan = float("nan")

def stored(a, i, x):
    a[i] = x
    return a

def added(a, b):
    a += b
    return a

def shown(result):
    values = [result] if isinstance(result, (int, float)) else result
    return " ".join("%.9g" % value for value in values)

expressions = [eval("lambda np, a, b, x, i, raw: " + text) for text in json.load(open("texts"))]
cases = open("cases")

def step():
    line = cases.readline()
    for np in (ulab.numpy, small.numpy) if line else ():
        a, b, x, i, raw = json.loads(line)
        given = lambda: (np, np.array(a), np.array(b), x, i, bytearray(raw))
        print("=", ";".join(shown(expression(*given())) for expression in expressions))
    return bool(line)
"""


@st.composite
def cases(draw):
    count = draw(st.integers(1, 24))
    # Sixty-fourths are written in JSON, and read on a board, without rounding.
    number = st.one_of(st.integers(-64_000, 64_000), st.integers(-99, 99)).map(lambda n: n / 64)
    a, b = (draw(st.lists(number, min_size=count, max_size=count)) for _ in "ab")
    raw = list(draw(st.binary(min_size=count, max_size=count)))
    return a, b, draw(number), draw(st.integers(0, count - 1)), raw


def drawn(strategy, count):
    """An interpreter is slow to start, so it gets all of the examples at once."""
    examples = []

    @settings(max_examples=count)
    @given(strategy)
    def collect(example):
        examples.append(example)

    collect()
    return examples


@pytest.fixture(params=["wasm", "pico"])
def beside_ulab(request):
    """Runs a program where both `ulab` and `small` can be imported. WebAssembly has doubles."""
    on_pico = request.param == "pico"
    if on_pico:
        request.getfixturevalue("pico_image")

    def run(program, **files):
        files = {name: text.encode() for name, text in files.items()}
        files["small.mpy"] = compile_source(SOURCE, "small.py", None)
        program += "\nwhile step():\n    pass\n" * on_pico
        said = b"".join((pico if on_pico else wasm).run(program, files)).decode()
        if "no real ulab" in said:
            pytest.skip("the image in MICROSLAM_PICO_IMAGE has no ulab to compare with")
        assert "Traceback" not in said, said
        return [line[2:] for line in said.splitlines() if line.startswith("= ")]

    run.on_pico = on_pico
    return run


def numbers(text):
    return [float(word) for word in text.split()]


@pytest.mark.parametrize(
    ("operation", "exact"),
    [
        (arithmetic.ADD, np.add),
        (arithmetic.SUBTRACT, np.subtract),
        (arithmetic.MULTIPLY, np.multiply),
    ],
)
def test_its_arithmetic_is_numpys_to_the_last_bit(operation, exact):
    chance = np.random.default_rng(1)
    a, b = (chance.normal(size=(2, 20_000)) * 10 ** chance.uniform(-9, 9, (2, 20_000))).astype("f4")
    b[:3000] = a[:3000] * chance.choice([0, 1, -1, 1 + 2**-23, 2**-24, 2**-25], 3000)
    ours = bytearray(a.tobytes())
    arithmetic.combine(ours, bytearray(b.tobytes()), len(ours), 4, operation)
    assert (np.frombuffer(ours, "f4") == exact(a, b)).all()


def test_every_name_in_the_module_is_compared():
    names = {node.name for node in ast.parse(SOURCE).body if isinstance(node, ast.FunctionDef)}
    compared = set(re.findall(r"np\.(\w+)\(", " ".join(EXPRESSIONS)))
    assert {name for name in names if not name.startswith("_")} <= compared


def test_it_gives_what_real_ulab_gives(beside_ulab):
    examples = drawn(cases(), 12 if beside_ulab.on_pico else 200)
    text = "".join(json.dumps(example) + "\n" for example in examples)
    lines = beside_ulab(COMPARE, texts=json.dumps(EXPRESSIONS), cases=text)
    for example, real, small in zip(examples, lines[::2], lines[1::2], strict=True):
        size = sum(abs(a * b) for a, b in zip(*example[:2], strict=True))
        for expression, *pair in zip(EXPRESSIONS, real.split(";"), small.split(";"), strict=True):
            slack = 1e-6 * size if "dot" in expression else 2e-7  # Its terms may cancel.
            expected = pytest.approx(numbers(pair[0]), rel=1e-6, abs=slack, nan_ok=True)
            assert numbers(pair[1]) == expected, (expression, example)


def test_a_seed_gives_the_draws_of_real_ulab(beside_ulab):
    program = """
import json, small, ulab
assert not hasattr(ulab, "__file__"), "no real ulab"
step = bool
for seed in json.load(open("seeds")):
    for np in (ulab.numpy, small.numpy):
        source = np.random.Generator(seed)
        draws = [source.random() for _ in range(4)] + source.random(size=(8,)).tolist()
        draws += source.normal(size=(6,)).tolist() + source.normal(size=(3,)).tolist()
        print("=", *["%.12g" % draw for draw in draws + [source.random()]])
"""
    seeds = drawn(st.integers(0, 2**30 - 1), 10 if beside_ulab.on_pico else 100)
    lines = [numbers(line) for line in beside_ulab(program, seeds=json.dumps(seeds))]
    for _, real, small in zip(seeds, lines[::2], lines[1::2], strict=True):
        if beside_ulab.on_pico:
            assert small == pytest.approx(real, abs=2e-6)
        else:  # A double takes two words of the stream, where a board's float takes one.
            assert small[:12:2] == pytest.approx(real[:6], abs=2**-24)


@pytest.mark.parametrize(
    "slam",
    [
        *({"resampler": name} for name in resampling.NAMES),
        *({"filter": name} for name in ("candidates", "landmarks")),
    ],
    ids=str,
)
def test_a_method_maps_without_ulab_unless_flash_refuses_it(slam, tmp_path, viper_folder):
    """On MicroPython's Unix port, which has none."""
    program = """
import json, sys
sys.path[:0] = sys.argv[1:]
from microslam.app.playback import Playback
playback = Playback(json.load(open("robot.json")), sys.stdout.buffer.write)
playback.feed(sys.stdin.buffer.read())

# So short a drive may never resample.
from microslam.slam import particles, resampling
cloud = particles.Particles(12, 1)
cloud.sample((1.0, 0.0, 0.0), (0.1, 0.1, 0.1))
cloud.reweigh(cloud.normal() * 3)
cloud.resample(resampling.resampler(json.load(open("robot.json"))["slam"]["resampler"]))
assert abs(sum(cloud.weights) - 1) < 1e-5 and len(set(cloud.parents)) < 12
"""

    def play(settings, frames):
        (tmp_path / "robot.json").write_text(json.dumps(settings))
        command = [
            Path(sys.executable).with_name("micropython"),
            "-X",
            "heapsize=8M",
            "-c",
            program,
        ]
        command += [viper_folder, FIRMWARE_ULAB.parent]
        options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        yield subprocess.run(command, input=b"".join(frames), **options).stdout

    (log, end), settings = short_log(), settings_with(**slam)
    if needs_ulab(settings):
        with pytest.raises(UserError, match=r"needs ulab; .* microslam flash --image"):
            replay(log, settings, play)
    else:
        assert replay(log, settings, play).path()[-1, 1:3] == pytest.approx(end, abs=0.03)
