# What does it cost to stay on time, as fading gets slower? With no protection, margins, or pacing.
format: 1
scenario: paper
set: {users.count: 20, periods: 5}
vary:
  channel.coherence_time: [1 ms, 10 ms, 100 ms, 1 s, 10 s]
  case:
    no protection: {}
    margins for 99%: {policy.on_time_target: 0.99}
    pacing: {policy.pacing: true}
replications: 8
