# Phones that cannot finish alone send jobs at random times to shared bands and CPUs.
format: 1
periods: 8
period: 5 s
area: 500 m
macro: {cpu: 40 GHz}            # eight pieces of work at 5 GHz each
small_cells: {scheduling: processor_sharing}
users: {count: 120, capacitance: 1.0e-27}
channel: {band_sharing: active}
workload:
  arrivals: poisson
  interval: 5 s
  tasks: 1
  size: {uniform: [150 KB, 250 KB]}
  cycles_per_bit: 500           # 0.8 s on the phone
  deadline: 500 ms
  late_jobs: drop
