"""Places where the firmware can replay a log.

`host`, `wasm` and `pico` each have `play(settings, frames)`, which takes the log's PLAY frames
and yields the bytes that the firmware sends back.
"""
