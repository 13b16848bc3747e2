# Walkers on a street grid: slow fading holds an upload in one dip for a tenth of a second.
format: 1
extends: paper
periods: 50
period: 2 s
mobility: {model: manhattan, speed: {uniform: [3 km/h, 5 km/h]}}
channel: {coherence_time: auto}
handover: {interruption: 50 ms}
