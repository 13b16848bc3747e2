# Cars at 60 km/h, re-planned every second. Try period=10s to see plans go stale.
format: 1
extends: paper
periods: 100
period: 1 s
mobility: {model: random_waypoint, speed: 60 km/h}
channel: {coherence_time: auto}
handover: {interruption: 50 ms}
