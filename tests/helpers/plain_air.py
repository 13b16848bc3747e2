"""The air interface at its plainest: one SimPy event per fading block, and sums over all links."""

import math

import numpy as np
import simpy


def completion_times_s(world, station, power_w, bits):
    """When each user has sent its rows of bits one after another, all starting at time 0."""
    channel, env = world.scenario.channel, simpy.Environment()
    users = np.arange(world.user_count)
    queues, done_s = [list(row) for row in bits], np.full(len(users), math.nan)

    def rates_bps(gain):
        sending = np.array([bool(queue) for queue in queues])
        on_air = sending | (channel.transmitters == "always")
        sharing = sending | (channel.band_sharing == "associated")
        for user in users[sending]:
            at = station[user]
            others = on_air & (station != at) & (station != 0) & (at != 0)
            heard_w = channel.noise + power_w[others] @ gain[others, at]
            band_hz = world.bandwidth_hz[at] / (sharing & (station == at)).sum()
            yield user, band_hz * math.log2(1 + power_w[user] * gain[user, at] / heard_w)

    def air():
        while any(queues):
            inside_s = env.now + 1e-12  # within the block and frame that have just begun
            frame = world.frame(inside_s)
            gain, frame_end_s = frame.gains(users), frame.end_s
            coherence_s = world.fading.coherence_s
            block_end_s = ((inside_s // coherence_s + 1) * coherence_s).min()
            rates = dict(rates_bps(gain * world.fading.factors(inside_s, users)))
            needed_s = {user: queues[user][0] / rate for user, rate in rates.items()}
            step_s = min(min(block_end_s, frame_end_s) - env.now, *needed_s.values())
            yield env.timeout(step_s)
            for user, rate in rates.items():
                queues[user][0] -= rate * step_s
                if needed_s[user] == step_s:
                    queues[user].pop(0)
                    done_s[user] = env.now

    env.run(env.process(air()))
    return done_s
