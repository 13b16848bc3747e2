# The paper's network and jobs, on an LTE uplink and a phone's modem. Fading has memory.
format: 1
extends: paper
channel:
  noise_density: -174 dBm/Hz    # thermal noise, and
  noise_figure: 5 dB            # a station's receiver: ns-3's LTE defaults
  rate_factor: 0.4              # the uplink of 3GPP TR 36.942: 0.4 times Shannon's rate,
  max_efficiency: 2             # and at most 2 bit/s/Hz
  fading_process: doppler
  coherence_time: auto
users:
  max_power: 23 dBm             # LTE power class 3, 3GPP TS 36.101
  radio_power: 1.288 W          # an active LTE modem: Huang et al., MobiSys 2012
  amplifier_efficiency: 0.3     # these three are illustrative
  idle_power: 30 mW
  battery: 15 Wh
