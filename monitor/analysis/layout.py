"""Where each sensor of an anchor stands in the aligned table."""

from monitor.rig.anchor import Anchor


class Layout:
    def __init__(self, anchor: Anchor) -> None:
        roles = anchor.roles()
        self.channels = [name for _, name, _ in roles]

        def columns(*keys: str) -> list[int]:
            return [column for column, (key, _, _) in enumerate(roles) if key in keys]

        self.forces = columns("load", "dynamometer")  # the better instrument first
        self.strains = columns("strains")
        self.dials = columns("displacements")
        self.temperature = columns("temperature")
