"""The two ways in which relot says no."""


class UserError(Exception):
    """A mistake that the user can mend. The message says what, where and how."""


class Rejected(Exception):
    """An event that cannot be applied. It is raised before anything has changed."""

    def __init__(self, field: str | None, cause: str) -> None:
        super().__init__(f"{field}: {cause}" if field else cause)
        self.field = field
        self.cause = cause
