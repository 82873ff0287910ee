"""The report: one analysis as a self-contained HTML file."""
