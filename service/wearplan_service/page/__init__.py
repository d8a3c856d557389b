"""The planner's page, and the report that holds the same pictures in one file."""
