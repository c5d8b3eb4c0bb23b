"""The one exception that bad input raises."""


class InputError(ValueError):
    """A file, parameter or scan cannot be used. The message names the cause and is fit to show to a user."""
