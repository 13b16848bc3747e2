"""One user's split, clocks and power: the kernels that every built-in policy shares.

A link is one user at one station. From the outside in:

- `links` lays links out for the kernels, and reads their solutions back as a `Plan`.
- `power` searches for the transmit power.
- `split` finds the splits and the device's clocks at one power, under (14a) and (14c).
- `deadline_multiplier` is its inner search, and `earliest` its answer to an impossible deadline.
- `routes` turns (8) to (11) into one speed and one power for each way to a server.

A clock is a CPU frequency, in Hz. Equation numbers are those of Dai et al. (2018).
"""
