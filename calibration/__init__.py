"""Do 5% tests reject 5% of true nulls, and do 95% intervals cover? See docs/calibration.md."""
