# What does it cost to finish sooner? A price on time traces each policy's trade-off.
format: 1
scenario: paper
set: {users.count: 20, periods: 3, ideal: true}
vary:
  policy.time_price: [0 W, 42 mW, 45 mW, 50 mW, 200 mW, 1 W]
  policy.name: [juaco, fo, local]
replications: 8
