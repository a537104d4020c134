"""The public functions and their results. Start at `formations.py`, for `plan` and `evaluate`.

`results.py` holds what they return, `summary.py` the part of it that `sim` reports too, and
`closed_forms.py` the paper's theorems.
"""
