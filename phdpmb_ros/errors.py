"""The one exception that bad input raises, and how a failure is put to the user."""


class InputError(ValueError):
    """A file, parameter or scan cannot be used. The message names the cause and is fit to show to a user."""


def describe_failure(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
