format: 1
scenario: scenario.yaml
vary:
  case:
    ours: {policy.name: juaco}
    baseline: {policy.name: heft}
replications: 2
