# A crowd queues for two weak small cells, while cars pass by with jobs of their own.
format: 1
extends: paper
periods: 30
period: 5 s
warm_up: 20 s
small_cells: {cpu: 1 GHz, cores: 2, scheduling: fifo, energy_per_cycle: 0.5 W/GHz}
hotspots: {count: 2, radius: 60 m, share: 0.9}
workload: {arrivals: poisson, interval: 20 s}
handover: {interruption: 50 ms}
groups:
  crowd:
    share: 3
    users: {placement: hotspots}
  cars:
    share: 1
    users: {max_power: 200 mW, cpu: 2 GHz}
    mobility: {model: manhattan, speed: 40 km/h}
