# Cars and walkers from SUMO come and go among eight small cells that are read from a table.
format: 1
periods: 90
period: 2 s
small_cells: {file: city-cells.csv}
mobility: {model: trace, file: city.fcd.xml.gz}
workload: {interval: 10 s}
channel: {path_loss: tr38901, coherence_time: auto}
handover: {interruption: 50 ms}
