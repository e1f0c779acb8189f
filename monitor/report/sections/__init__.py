"""The sections of a report. Each adds its headings, tables and figures to a `Document`."""
