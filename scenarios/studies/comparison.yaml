# Which policy has most jobs on time, for what energy and planning time? Add yours with --policy.
format: 1
scenario: busy
set: {periods: 2}
vary:
  case:
    "light load: 12 jobs a second": {users.count: 60}
    "heavy load: 80 jobs a second": {users.count: 200, workload.interval: 2.5 s}
  policy.name: [juaco, juaco-plus, po, a3, fo, local, heft, greedy, game, hjtora]
replications: 8
