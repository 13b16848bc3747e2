format: 1
periods: 2
period: 400 ms
area: 300 m
small_cells: {count: 1}
downlink: {rate: 20 Mbps, latency: 1 ms, sharing: shared}
channel: {fading: rayleigh, noise_density: -174 dBm/Hz, noise_figure: 5 dB, rate_factor: 0.6, max_efficiency: 4.4}
users:
  count: 2
  cpu_limit: each
  receive_power: 100 mW
  amplifier_efficiency: 0.4
  radio_power: 10 mW
  idle_power: 20 mW
  battery: 100 J
workload:
  interval: 800 ms
  deadline: 700 ms
  placement: whole
  graph:
    look: {size: 10 KB, cycles_per_bit: 10, placement: device}
    find: {after: [look], size: 40 KB, cycles_per_bit: 400, result: 2 KB}
    read: {after: [look], size: 30 KB, cycles_per_bit: 200, placement: split}
    show: {after: [find, read], size: 10 KB, cycles_per_bit: 20, placement: device}
policy: {pacing: true, time_price: 1 mW, handover_gain: 0.05}
