"""What a screen shows beside its maps and charts: layout, words, numbers, tables and downloads."""
