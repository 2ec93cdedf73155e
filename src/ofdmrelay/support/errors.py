"""The one error and the one warning that users' input can cause."""


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


class InputWarning(UserWarning):
    """Input that was used, but was changed on the way in or looks like a mistake."""
