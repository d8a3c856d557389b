"""How often to test for a hidden failure, or to inspect for a defect that gives warning."""
