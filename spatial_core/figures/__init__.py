"""Figures of results, as plain dicts. The app draws these, and `result.plot()` hands the same ones to Plotly.

This is the top layer of the library: no method imports it, and only `plotting.py` imports Plotly.
"""
