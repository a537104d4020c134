"""A scenario: every parameter, checked. Start at `scenario.py`.

`parameters/` declares each key once, `loading.py` reads them from a file, and `build/` turns a
scenario into the inputs of the maths. `start.py` says where the drones begin, and `advice.py`
words the warnings that come with a result.
"""
