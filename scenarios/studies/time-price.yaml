# What does it cost to finish sooner? A price on time traces each policy's trade-off.
format: 1
scenario: paper
set: {users.count: 20, periods: 3, ideal: true}
vary:
  policy.time_price: [0 W, 0.1 W, 0.2 W, 0.5 W, 1 W, 2 W]
  policy.name: [juaco, fo, local]
replications: 8
