class PlantError(Exception):
    """A simulation could not go on."""

    exit_status = 3
