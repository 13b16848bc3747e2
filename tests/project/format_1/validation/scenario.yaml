format: 1
seed: 1
ideal: false
bound: false
periods: 2
period: 4 s
warm_up: 0 s
area: 1000 m
window: {}
macro:
  bandwidth: 10000000 Hz
  cpu_per_user: 5000000000 Hz
  energy_per_cycle: 1e-09 J/cycle
small_cells:
  count: 2
  bandwidth: 5000000 Hz
  cpu: 20000000000 Hz
  energy_per_cycle: 1e-09 J/cycle
  scheduling: fifo
  cores: 2
backhaul:
  rate: 1000000000 bps
  power: 0.001 W
  latency: 0.001 s
  sharing: dedicated
  links:
  - between:
    - 2
    - 1
  - between:
    - 1
    - 0
    rate: 100000000 bps
users:
  max_power: 0.1 W
  cpu:
    choice:
    - 1000000000 Hz
    - 2000000000 Hz
    weights:
    - 3.0
    - 1.0
  capacitance: 1e-25
  placement: uniform
  count: 3
hotspots:
  count: 3
  radius: 60 m
  share: 0.8
  centres: small_cells
workload:
  arrivals: periodic
  interval: 10 s
  tasks: 2
  size:
    uniform:
    - 1600000 bit
    - 4000000 bit
  cycles_per_bit:
    uniform:
    - 50.0
    - 100.0
  deadline:
    normal:
    - 6 s
    - 1 s
    min: 3 s
    max: 10000000 s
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
groups:
  walkers:
    share: 2.0
    users:
      placement: hotspots
    workload: {}
    mobility: {}
  cars:
    share: 1.0
    users: {}
    workload:
      tasks: 1
    mobility:
      model: manhattan
      speed: 10 m/s
channel:
  noise: 1e-14 W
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
  shadowing: 8 dB
  shadowing_distance: auto
  fading: rician
  rician_k: 6 dB
  coherence_time: auto
  known_gain: mean
  interference: cochannel
  fixed_interference: 1e-12 W
  transmitters: active
  band_sharing: associated
handover:
  interruption: 0.05 s
outages:
  scheduled:
  - cell: 1
    start: 3 s
    duration: 2 s
  mean_downtime: 10 s
policy:
  name: juaco
  options: {}
  on_time_target: 0.9
  network_energy_weight: 1.0
  association: strongest
  hysteresis: 3 dB
  start:
    offloaded: 1.0
    forwarded: 0.0
