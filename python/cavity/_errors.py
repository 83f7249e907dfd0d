"""What the package raises and warns of."""


class Error(Exception):
    """The base of Cavity's exceptions. Failing to converge is a warning, never one of these."""


class InvalidArgument(Error, ValueError):
    """An argument is out of range. The message gives the argument, its value and the requirement."""


class FileError(Error, OSError):
    """A file cannot be read or written, or does not hold what it should."""


class ImproperMessage(Error, ArithmeticError):
    """Moments were asked of a belief that does not normalise."""


class ConvergenceWarning(UserWarning):
    """A run ended before it converged. Its result holds the answer so far, and the reason."""


class ReliabilityWarning(UserWarning):
    """There are grounds to doubt an answer, whatever its status. Its result lists them in `warnings`."""
