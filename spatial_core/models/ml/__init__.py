"""Maximum likelihood: one file for each process of the lag or the error."""
