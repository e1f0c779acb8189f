"""A serial port: a pty behind a symlink that keeps its name, like those in /dev/serial/by-id."""

from pathlib import Path

from simulators.ports.port import Instruments, Port, serial_framing

BITS_PER_BYTE = 10


class PtyPort(Port):
    """With `baudrate` it hears and answers only a client set to that rate; `paced` adds the wire's time."""

    def __init__(
        self,
        instruments: Instruments,
        link: Path,
        *,
        baudrate: int | None = None,
        paced: bool = False,
        seed: int = 0,
    ) -> None:
        super().__init__(serial_framing(instruments), {}, seed)
        self._symlink = link.absolute()
        self._baudrate = baudrate
        self._last_name = ""
        if paced:
            if not baudrate:
                raise ValueError("a paced port needs a baudrate")
            self._seconds_per_byte = BITS_PER_BYTE / baudrate

    @property
    def address(self) -> str:
        return str(self._symlink)

    async def unplug(self) -> None:
        await self.stop()

    async def replug(self) -> None:
        """Come back as a different pty behind the same symlink, unplugging first if need be."""
        await self.stop()
        await self.start()

    async def _open(self) -> None:
        from simulators.ports.terminal import Terminal

        terminal = Terminal(self._receive, self._baudrate)
        if terminal.name == self._last_name:
            # The system reuses a freed name at once, which would hide a client that remembers it.
            reused, terminal = terminal, Terminal(self._receive, self._baudrate)
            reused.close()
        try:
            if self._symlink.is_symlink():  # left by a run that was killed
                self._symlink.unlink()
            self._symlink.symlink_to(terminal.name)
        except OSError:
            terminal.close()
            raise
        self._last_name = terminal.name
        self._links.add(terminal)

    def _close(self) -> None:
        self._symlink.unlink(missing_ok=True)
