"""A screen saved as one HTML file, made of the same components and frames as the app."""
