"""Files, gateways and other sites, as a rig describes them."""
