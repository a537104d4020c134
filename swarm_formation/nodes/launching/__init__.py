"""What the launch files share. Start at `shared.py`.

`shared.py` and `viewers.py` need `launch_ros`. `arguments.py` does not, and turns the text of the
launch arguments into a scenario.
"""
