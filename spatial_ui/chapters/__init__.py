"""The controls, equations and sentences that the screens of one chapter share."""
