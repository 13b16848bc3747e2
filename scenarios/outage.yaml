# One small cell fails, later three more: their users crowd onto the rest, and energy rises.
format: 1
extends: loaded
periods: 24
period: 5 s
workload: {interval: 5 s}
handover: {interruption: 50 ms}
outages:
  scheduled:
    - {cell: 4, start: 21 s, duration: 80 s}
    - {cell: 1, start: 61 s, duration: 40 s}
    - {cell: 3, start: 61 s, duration: 40 s}
    - {cell: 5, start: 61 s, duration: 40 s}
