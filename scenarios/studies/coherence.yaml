# Plans are made on the mean gain. How does the length of a fading block change what they achieve?
format: 1
scenario: paper
set: {users.count: 20, periods: 5}
vary:
  channel.coherence_time: [1 ms, 10 ms, 100 ms, 1 s, 10 s]
  policy: [{name: juaco}, {name: juaco, on_time_target: 0.95}]
replications: 8
