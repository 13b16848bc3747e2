# Section IV of Dai et al. (2018), run for 20 periods under Rayleigh fading.
format: 1
seed: 1
periods: 20
period: 10 s
area: 1000 m                    # side of the square; the macro is at its centre
macro: {bandwidth: 10 MHz, cpu_per_user: 5 GHz, energy_per_cycle: 1 W/GHz}
small_cells:
  count: 6
  bandwidth: 5 MHz
  cpu: 20 GHz
  energy_per_cycle: 1 W/GHz
  scheduling: reserved          # reserved, processor_sharing, fifo
backhaul: {rate: 1 Gbps, power: 1 mW, sharing: dedicated}
users: {count: 40, max_power: 100 mW, cpu: 1 GHz, capacitance: 1e-25}
workload:
  arrivals: periodic            # periodic, poisson
  interval: 10 s                # between one user's jobs; when not given, the period
  tasks: 3
  size: {uniform: [200 KB, 500 KB]}
  cycles_per_bit: {uniform: [50, 100]}
  deadline: {uniform: [5 s, 10 s]}
channel:
  noise: -110 dBm
  shadowing: 8 dB
  fading: rayleigh              # none, rayleigh, rician
  coherence_time: 10 ms
  interference: cochannel       # cochannel, fixed, none
  transmitters: active          # who interferes: active, always
  band_sharing: associated      # who shares the band: associated, active
mobility: {model: static}       # or {model: random_waypoint, speed: 30 km/h}
policy: {name: juaco}           # juaco, juaco-plus, juaco-printed, po, fo, local, a3
