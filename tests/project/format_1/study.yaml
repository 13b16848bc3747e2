format: 1
scenario: scenario.yaml
set: {users.count: 2}
vary: {policy.name: [po, local]}
replications: 2
