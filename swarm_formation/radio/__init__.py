"""From the drones' positions to the quality of their links.

Start at `propagation.py`, which turns positions into paths; a new channel model is a
`Propagation`. `channel.py` turns paths into the channel matrix, `receivers.py` turns that into
SINR, and `prediction.py` joins the three. `emulation.py` is what the emulator measures, and
`orthogonal.py` holds the paper's closed forms.
"""
