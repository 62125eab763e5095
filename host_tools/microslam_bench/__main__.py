"""`make bench`: measures the figures of docs/figures.md, and prints them beside their targets."""

import argparse
import importlib
import multiprocessing
import os
from pathlib import Path

# Each part's title, and whether it needs the recordings and a Pico image.
_PARTS = {
    "accuracy": ("Real recordings, replayed on the host", True, False),
    "degraded": ("Degraded recordings, replayed on the host", True, False),
    "ellipse": ("How sure it is, simulated", True, False),
    "landmarks": ("Landmarks, replayed on the host; error in metres", True, False),
    "sparse": ("Time-of-flight, simulated and replayed", True, False),
    "gyro": ("With a gyro, or with no encoders; simulated and replayed", True, False),
    "localising": ("Switched on anywhere, simulated", False, False),
    "exploring": ("Exploring and going to goals, simulated", True, False),
    "homes": ("Real homes' plans, simulated", True, False),
    "rooms": ("Rooms found in real homes' maps, all flaws, simulated", True, False),
    "covering": ("Exploring and covering real homes' plans, all flaws, simulated", True, False),
    "resuming": ("In a saved map after the furniture has moved, simulated", True, False),
    "weeks": ("Thirty days in one home, all flaws, simulated", True, False),
    "docking": ("Docking from anywhere in real homes, all flaws, MuJoCo", True, False),
    "offices": ("Exploring among desks and chairs, simulated", False, False),
    "stairs": ("Stairs at any angle and full speed, all flaws, MuJoCo", False, False),
    "long_logs": ("Long and spoilt logs on the host: processor time, peak memory", True, False),
    "viewer": ("Viewer, in headless Chromium", True, False),
    "stages": ("Stages on the emulated Pico, medians", True, True),
    "driving": ("Driving at 0.5 m/s with an LD19, emulated Pico", False, True),
    "mishaps": ("A bump, a loop and being carried, emulated Pico", False, True),
    "task": ("Exploring the flat, emulated Pico", False, True),
    "whole_run": ("Whole recordings on the emulated Pico, seed 1", True, True),
    "memory": ("Room for map and spare, emulated, against the host's reckoning", False, True),
    "esp32": ("The emulated ESP32", True, False),
    "soak": ("Eight hours in the flat, simulated", False, False),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of recordings")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(_PARTS)}")
    options = parser.parse_args()
    for name in set(options.parts) - _PARTS.keys():
        parser.error(f"there is no part called {name}")
    print("| Figure | Measured | Target | Peer |\n|---|---|---|---|")
    with multiprocessing.get_context("spawn").Pool() as pool:
        for name in options.parts or _PARTS:
            title, needs_data, needs_image = _PARTS[name]
            print(f"| **{title}** | | | |", flush=True)
            if needs_data and not (options.data / "data").is_dir():
                print(f"| skipped: the recordings are not in {options.data / 'data'} | | | |")
            elif needs_image and "MICROSLAM_PICO_IMAGE" not in os.environ:
                print("| skipped: MICROSLAM_PICO_IMAGE names no image | | | |")
            elif name == "esp32" and "MICROSLAM_ESP32_IMAGE" not in os.environ:
                print("| skipped: MICROSLAM_ESP32_IMAGE names no image | | | |")
            else:
                part = importlib.import_module(f"microslam_bench.{name}")
                for row in part.measure(options.data, pool):
                    print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
