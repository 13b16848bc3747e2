# The paper's network with deadlines of 2.5 to 4 s, where interference dominates.
format: 1
extends: paper
workload:
  deadline: {uniform: [2.5 s, 4 s]}
