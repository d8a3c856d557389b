"""Example data for `wearplan demo`: the real photon stops beside a simulated plant."""
