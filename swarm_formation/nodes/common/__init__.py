"""What the nodes share. Start at `base.py`, whose `ScenarioNode` every node extends.

`parameters.py` gives a node its scenario, `topics.py` lists the topics, and `convert.py` turns
messages into arrays and back. `listener.py` tracks the swarm and the array for the planner and the
emulator, and `view.py` shows them to RViz and other tools.
"""
