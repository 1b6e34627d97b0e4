"""What blockel raises and warns."""


class BlockelError(Exception):
    """Base of every error that blockel raises on purpose."""


class InputError(BlockelError, ValueError):
    """The data, the formula or an option cannot be used as given."""


class UnknownColumn(InputError):
    """The data have no column of that name."""


class FitError(BlockelError, RuntimeError):
    """The input is valid, but the model could not be fitted to it."""


class BlockelWarning(UserWarning):
    """The result stands, but something about it needs a look."""
