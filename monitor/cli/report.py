"""`anchorwatch report`"""


def report() -> None:
    """Write a report as one HTML file."""
