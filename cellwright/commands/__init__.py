"""A file for each command, with its help as the docstring and its work as `command`.

Heavy imports wait until a command needs them, so --help is quick.
"""
