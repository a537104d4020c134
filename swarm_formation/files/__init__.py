"""Reads and writes users' files. Every refusal is an `InputError` with the file and the line.

`text.py` decodes any file, and `table.py` and `yaml_text.py` find its structure. `positions.py`
reads and writes position files, and `output.py` replaces files atomically. Start at `text.py`.
"""
