# What does it cost to stay on time on the move? With no protection, margins, or pacing.
# Fading is left out, so that only motion shows.
format: 1
scenario: paper
set:
  users.count: 20
  mobility.model: random_waypoint
  channel.fading: none
  handover.interruption: 50 ms
  workload.interval: 10 s
  duration: 100 s
vary:
  mobility.speed: [3 km/h, 30 km/h, 60 km/h, 120 km/h]
  case:
    no protection: {}
    margins for 99%: {policy.on_time_target: 0.99}
    pacing: {policy.pacing: true}
  period: [1 s, 2.5 s, 10 s]
replications: 6
