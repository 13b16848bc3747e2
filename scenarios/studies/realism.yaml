# Do the paper's conclusions survive a real radio? Each case adds one effect of `phone` to the last.
format: 1
scenario: paper
set: {periods: 3, ideal: true}
vary:
  case:
    paper: {}
    thermal noise:
      channel: {noise_density: -174 dBm/Hz, noise_figure: 5 dB}
    0.4 of Shannon:
      channel: {noise_density: -174 dBm/Hz, noise_figure: 5 dB, rate_factor: 0.4}
    rate ceiling:
      channel: {noise_density: -174 dBm/Hz, noise_figure: 5 dB, rate_factor: 0.4, max_efficiency: 2}
    amplifier:
      channel: {noise_density: -174 dBm/Hz, noise_figure: 5 dB, rate_factor: 0.4, max_efficiency: 2}
      users: {max_power: 23 dBm, amplifier_efficiency: 0.3}
    modem:
      channel: {noise_density: -174 dBm/Hz, noise_figure: 5 dB, rate_factor: 0.4, max_efficiency: 2}
      users: {max_power: 23 dBm, amplifier_efficiency: 0.3, radio_power: 1.288 W}
  policy.name: [juaco, po, local]
replications: 8
