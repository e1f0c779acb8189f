"""Speed and endurance, each measured beside its baseline. `make bench ARGS="NAME…"` runs some of them."""
