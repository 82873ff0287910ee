"""What screens are made of. This package serves the app alone and may change between releases."""
