"""A module for each command, with `run(options)`. Its flags and its help are in `usage`."""
