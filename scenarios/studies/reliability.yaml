# The energy price of reliability: ever higher on-time targets, under fast and slow fading.
format: 1
scenario: paper
set: {users.count: 20, periods: 4}
vary:
  policy.on_time_target: [0.5, 0.8, 0.9, 0.99]
  channel.coherence_time: [10 ms, 1 s, 10 s]
replications: 8
