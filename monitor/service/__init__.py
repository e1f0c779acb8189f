"""The running service: it follows the record, analyses each anchor, and knows its own health."""
