"""How much a fit owes to single regions, and to the choice of W."""
