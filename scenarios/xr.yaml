# Headsets that send their camera's frames, after the uplink AR stream of 3GPP TR 38.838: 60 frames
# a second at 10 Mbit/s, each with a budget of 30 ms. That study models no computing, so the cycles
# and the CPUs are our own choice.
format: 1
duration: 2 s
period: 1 s
area: 200 m
macro: {bandwidth: 100 MHz, cpu_per_user: 20 GHz, cpu: 160 GHz}
small_cells: {count: 3, bandwidth: 100 MHz, cpu: 80 GHz, cores: 4, scheduling: edf}
users: {count: 20, cpu: 2 GHz, capacitance: 1.0e-27, max_power: 23 dBm}
channel:
  path_loss: tr38901
  carrier: 4 GHz
  noise_density: -174 dBm/Hz
  noise_figure: 5 dB
  rate_factor: 0.75
  max_efficiency: 7.4
  fading: rician
  band_sharing: active
downlink: {rate: 500 Mbps, latency: 4 ms}
workload:
  interval: 60 fps
  phase: random
  jitter: {normal: [0 ms, 2 ms], min: -4 ms, max: 4 ms}
  in_flight: 2
  deadline: 30 ms
  tasks: 1
  placement: whole
  size: {normal: [166667 bit, 17500 bit], min: 83333 bit, max: 250000 bit}
  cycles_per_bit: 600           # 50 ms on the headset, and 5 ms on a server's core
  result: 1 KB
  late_jobs: drop
