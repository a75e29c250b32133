"""How PostgreSQL's planner is set for obdb's statements."""

PLANNER_SETTINGS = "; ".join(
    [
        # Compiling a plan to machine code costs more than it saves on these queries.
        "SET jit = off",
        # It takes the rows of a range scan for few values, and caches each look-up of a term.
        "SET enable_memoize = off",
        # Rows are narrow and in memory, so reading one costs much beside reading its page.
        "SET cpu_tuple_cost = 0.03",
    ]
)
