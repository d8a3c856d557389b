"""The steps of the planner that need both the models and the decisions."""
