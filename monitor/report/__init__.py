"""Reports as one HTML file that prints to A4. They need only the record."""
