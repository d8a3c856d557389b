"""Chooses the dates of jobs, with no I/O: what is needed, when it may be done, and what each date costs."""
