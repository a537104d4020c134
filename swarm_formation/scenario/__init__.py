"""Parameters, declared once, and the files that users write."""
