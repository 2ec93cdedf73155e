"""The one error and the one warning that users' input can cause."""

# In Shift-JIS, GBK and Big5, half of a character can pass for a backslash.
NOT_UTF8 = "the text is not UTF-8; save it as UTF-8"


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


class InputWarning(UserWarning):
    """Input that was used, but was changed on the way in or looks like a mistake."""
