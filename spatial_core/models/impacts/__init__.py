"""What a change in a regressor does to y, at home and elsewhere."""
