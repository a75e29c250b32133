"""How PostgreSQL's planner is set for obdb's statements."""

PLANNER_SETTINGS = {
    # Compiling a plan to machine code costs more than it saves on these queries.
    "jit": "off",
    # The planner expects few distinct values from a range scan, and would cache each term look-up.
    "enable_memoize": "off",
    # For the same reason it fears long hash chains, and would sort both sides of a join instead.
    "enable_mergejoin": "off",
    # Rows are narrow and in memory, so a row costs more, relative to a page, than by default.
    "cpu_tuple_cost": "0.03",
}

# PostgreSQL 18 can crash after removing a self-join on a table that a lateral union refers to.
PLANNER_SETTINGS_SINCE_18 = {"enable_self_join_elimination": "off"}
