"""The part of a rig file that describes instruments and destinations."""
