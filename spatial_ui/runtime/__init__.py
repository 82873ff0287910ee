"""One run of one screen: its settings, its calls to the core, and the memory of their results."""
