"""`policy.pacing`: between plans, a device keeps its own deadline with its power and its clock.

- `briefing` turns any policy's plan into what each device needs to know of it.
- `pacer` is the look itself: the guarantee, the stride, and what the device learns of its link.
- `chain_search` and `graph_search` find the cheapest way to end in time. They are two because only
  a chain of divisible tasks can trade bits between CPU and radio continuously.
"""
