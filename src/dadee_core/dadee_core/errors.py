"""The exceptions of the whole stack."""


class DadeeError(Exception):
    """A fault that the user can mend. The message names the cause and, if known, the cure."""


class SettingsError(DadeeError):
    """A parameter, or a file of parameters, is wrong."""


class WorldError(DadeeError):
    """A world, or its file, is wrong."""


class ModelError(DadeeError):
    """A dynamics model, or its file, cannot be used."""


class DataError(DadeeError):
    """Data to learn from or to score, or its file, is wrong."""
