"""Log-determinants, solves and traces of I − λW. Internal: reach them through `Weights.operator`."""
