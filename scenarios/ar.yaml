# Augmented reality: the paper's five tasks for each frame, ten times a second. Sizes are illustrative.
format: 1
periods: 5
period: 1 s
area: 400 m
small_cells: {count: 3, bandwidth: 20 MHz}
macro: {bandwidth: 20 MHz}
downlink: {rate: 100 Mbps, latency: 2 ms}
users:
  count: 10
  cpu: 3 GHz
  cpu_limit: each
  capacitance: 1.0e-27          # 1 W at 1 GHz
  receive_power: 100 mW
workload:
  interval: 100 ms
  deadline: {uniform: [90 ms, 100 ms]}
  late_jobs: drop               # a frame that is late is of no use
  placement: whole
  graph:
    video source: {size: 40 KB, cycles_per_bit: 10, placement: device}
    tracker:
      after: [video source]
      size: {uniform: [15 KB, 25 KB]}
      cycles_per_bit: 80
      result: 1 KB
    mapper:
      after: [tracker]
      size: {uniform: [15 KB, 30 KB]}
      cycles_per_bit: 120
      result: 10 KB
    object recognizer:
      after: [video source]
      size: {uniform: [20 KB, 40 KB]}
      cycles_per_bit: 300
      result: 2 KB
    renderer:
      after: [mapper, object recognizer]
      size: 40 KB
      cycles_per_bit: 25
      placement: device
policy: {pacing: true}
