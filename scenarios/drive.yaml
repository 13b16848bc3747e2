# One car's jobs on an uplink with stalls. The trace is made up, by examples/make_drive_trace.py.
# Name your own with --set channel.trace.file=PATH.
format: 1
duration: 1000 s
small_cells: {count: 0}
users: {count: 1}
channel:
  trace: {file: drive-uplink.csv}
