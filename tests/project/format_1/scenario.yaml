format: 1
extends: paper
periods: 2
period: 4 s
small_cells: {count: 2, scheduling: fifo, cores: 2}
backhaul: {latency: 1 ms, links: [{between: [2, 1]}, {between: [1, 0], rate: 100 Mbps}]}
users: {count: 3, cpu: {choice: [1 GHz, 2 GHz], weights: [3, 1]}}
workload: {tasks: 2, deadline: {normal: [6 s, 1 s], min: 3 s}}
groups:
  walkers: {share: 2, users: {placement: hotspots}}
  cars: {workload: {tasks: 1}, mobility: {model: manhattan, speed: 36 km/h}}
channel: {fading: rician, coherence_time: auto}
handover: {interruption: 50 ms}
outages: {scheduled: [{cell: 1, start: 3 s, duration: 2 s}]}
policy: {name: juaco, on_time_target: 0.9}
