format: 1
seed: 1
ideal: false
bound: false
periods: 2
period: 0.4 s
warm_up: 0 s
area: 300 m
window: {}
macro:
  bandwidth: 10000000 Hz
  cpu_per_user: 5000000000 Hz
  energy_per_cycle: 1e-09 J/cycle
small_cells:
  count: 1
  bandwidth: 5000000 Hz
  cpu: 20000000000 Hz
  energy_per_cycle: 1e-09 J/cycle
  scheduling: reserved
  cores: 1
backhaul:
  rate: 1000000000 bps
  power: 0.001 W
  latency: 0 s
  sharing: dedicated
  links: []
downlink:
  rate: 20000000 bps
  latency: 0.001 s
  sharing: shared
users:
  max_power: 0.1 W
  cpu: 1000000000 Hz
  cpu_limit: each
  capacitance: 1e-25
  amplifier_efficiency: 0.4
  radio_power: 0.01 W
  receive_power: 0.1 W
  idle_power: 0.02 W
  battery: 100 J
  placement: uniform
  count: 2
hotspots:
  count: 3
  radius: 60 m
  share: 0.8
  centres: small_cells
workload:
  arrivals: periodic
  interval: 0.8 s
  tasks: 3
  size:
    uniform:
    - 1600000 bit
    - 4000000 bit
  cycles_per_bit:
    uniform:
    - 50.0
    - 100.0
  placement: whole
  result: 0 bit
  graph:
    look:
      size: 80000 bit
      cycles_per_bit: 10.0
      placement: device
    find:
      after:
      - look
      size: 320000 bit
      cycles_per_bit: 400.0
      result: 16000 bit
    read:
      after:
      - look
      size: 240000 bit
      cycles_per_bit: 200.0
      placement: split
    show:
      after:
      - find
      - read
      size: 80000 bit
      cycles_per_bit: 20.0
      placement: device
  deadline: 0.7 s
  late_jobs: finish
mobility:
  model: static
  speed: 0.8333333333333334 m/s
  pause: 0 s
  memory: 10 s
  speed_spread: 0.2
  heading_spread: 0.5
  block: 100 m
  turn_probability: 0.5
  options: {}
groups: {}
channel:
  noise_density: 3.981071705534972e-21 W/Hz
  noise_figure: 5 dB
  rate_factor: 0.6
  max_efficiency: 4.4
  carrier: 2000000000 Hz
  path_loss: tr36814
  line_of_sight: random
  log_distance:
    macro:
      loss: 38.5 dB
      reference: 1 m
      exponent: 3.0
    small_cells:
      loss: 38.5 dB
      reference: 1 m
      exponent: 3.0
  options: {}
  shadowing: auto
  shadowing_distance: auto
  fading: rayleigh
  fading_process: blocks
  rician_k: 6 dB
  coherence_time: 0.01 s
  known_gain: mean
  interference: cochannel
  fixed_interference: 1e-12 W
  transmitters: active
  band_sharing: associated
handover:
  interruption: 0 s
outages:
  scheduled: []
  mean_downtime: 10 s
policy:
  name: juaco
  options: {}
  pacing: true
  time_price: 0.001 W
  handover_gain: 0.05
  network_energy_weight: 1.0
  association: strongest
  hysteresis: 3 dB
  start:
    offloaded: 1.0
    forwarded: 0.0
