"""The exception for everything that a user can put right."""


def printable(text: str) -> str:
    """Returns one line, with the characters that would steer a terminal shown as escapes."""
    line = " ".join(text.splitlines())
    if line.isprintable():
        return line
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in line)


class TeamSolverError(ValueError):
    """Bad input or a limit. The message is one line with the cause and the way out."""

    def __init__(self, *messages: object) -> None:
        # A message may quote a game or a file, and ends on a terminal.
        super().__init__(*(printable(own) if isinstance(own, str) else own for own in messages))


class TooLargeError(TeamSolverError):
    """A structure would pass its size limit. Callers that have another way catch this."""


class UnreadableError(TeamSolverError):
    """The game can be played, and so sampled, but no exact method can read it."""

    hint = ""  # How to sample it. It ends the message, so that the command is easy to copy.

    def __str__(self) -> str:
        return super().__str__() + self.hint


class GameTooLargeError(TooLargeError, UnreadableError):
    """The game itself would pass a size limit."""
