"""Opens a store, upgrades it, watches over it, and notices what it has lost."""
