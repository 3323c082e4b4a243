"""The one exception for bad input."""


class InputError(ValueError):
    """Something that the user gave cannot be used.

    The message names the file, the place in it, the cause and, where there is one, the remedy.
    """
