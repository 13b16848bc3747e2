"""Policies: functions from a `Snapshot` to a `Plan`."""
