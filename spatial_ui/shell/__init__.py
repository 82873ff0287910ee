"""What surrounds the screens: their table, the page with its menu, and the server's routes."""
