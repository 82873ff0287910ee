"""What the visitor chooses: data, variables, W and the controls of a screen."""
