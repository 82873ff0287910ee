"""Charts, one module per chapter. Each builds Plotly traces from a result and hands them to `base.show`."""
