"""Stage 2, cells to fields: finds what each column holds, and converts its cells."""
