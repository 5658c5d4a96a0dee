class PlantError(Exception):
    """A simulation could not go on."""

    exit_status = 3


class DataError(Exception):
    """A user's file cannot be read, or cannot give what is asked of it."""

    exit_status = 2
