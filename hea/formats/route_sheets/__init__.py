"""Reading a plan from a table with one row for each stop, which a planner may have edited."""
