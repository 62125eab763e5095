"""Pins and bytes to ticks and ranges; commands to motors. The only user of `machine`."""
