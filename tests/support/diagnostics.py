"""What a result has to say, without its wording."""


def codes(result):
    """The codes of a result's diagnostics, in their order."""
    return [diagnostic.code for diagnostic in result.diagnostics]
