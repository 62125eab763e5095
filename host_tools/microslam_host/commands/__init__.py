"""A module for each subcommand, with `configure(parser)` and `run(options)`.

The first paragraph of its docstring is the summary; the rest ends its `--help`.
"""
