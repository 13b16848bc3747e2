"""One reader for each format of trace. Each hands its points to a `Collector`."""
