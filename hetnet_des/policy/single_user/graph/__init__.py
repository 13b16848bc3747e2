"""One user's problem when its job is a graph, or has whole tasks or results.

It fills in the same links as the chain's kernels do, so the policies above treat both alike. For a
given placement and order the clocks are a convex problem; placement and order are searched.

- `layout` lays the graphs out for the kernels, and `solve` is their entry point.
- `methods` has a kernel for each way to solve a job, and `batch` reads and writes the links' rows.
- `search` moves tasks between device, small cell and macro, and through the order.
- `estimate` values a choice in a microsecond, with one clock for all tasks, and bounds it too.
- `program` states the convex problem of a choice, and `interior_point` solves it.
- `schedule` plays the four stages through, `orders` makes orders, and `heft` is that baseline.
"""
